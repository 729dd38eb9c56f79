/* Objects as other kernels and loaders lay them out. */
#include "libbfm/system/objects.h"
#include "tests/libbfm/support/harness.h"

static struct image {
    ElfW(Phdr) segments[2];
    ElfW(Dyn) dynamic[4];
    ElfW(Sym) symbols[1];
    char names[16];
} image;

static void expect_name_is_found(uintptr_t linked_at, bool relocated)
{
    uintptr_t seen_at = relocated ? (uintptr_t)&image : linked_at;
    image = (struct image){
        .segments = {{.p_type = PT_LOAD, .p_vaddr = linked_at, .p_memsz = sizeof image},
                     {.p_type = PT_DYNAMIC,
                      .p_vaddr = linked_at + offsetof(struct image, dynamic)}},
        .dynamic = {{DT_SYMTAB, {seen_at + offsetof(struct image, symbols)}},
                    {DT_STRTAB, {seen_at + offsetof(struct image, names)}},
                    {DT_SONAME, {1}}},
        .names = "\0linux-vdso.so",
    };
    struct dl_phdr_info info = {
        .dlpi_addr = (uintptr_t)&image - linked_at, .dlpi_phdr = image.segments, .dlpi_phnum = 2};
    struct object object;
    assert_true(object_read(&object, &info));
    assert_string_equal(object.soname, "linux-vdso.so");
    assert_null(object_function(&object, "malloc"));
}

static void an_object_is_read_wherever_it_was_linked(__attribute__((unused)) void **state)
{
    const uintptr_t gvisors_vdso = (uintptr_t)-0x900000;
    for (int relocated = 0; relocated < 2; relocated++) {
        expect_name_is_found(0, relocated);
        expect_name_is_found(gvisors_vdso, relocated);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(an_object_is_read_wherever_it_was_linked)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
