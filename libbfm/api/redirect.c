/* A library loaded with RTLD_DEEPBIND looks in libc before it looks in the program, and would pass
 * blocks between two heaps. So libc's own symbol table is made to name this heap's functions. */
#include "libbfm/api/api.h"

#include <errno.h>
#include <gnu/lib-names.h>
#include <link.h>
#include <sys/mman.h>

struct library {
    uintptr_t base;
    ElfW(Sym) * symbols;
    const char *names;
    const uint32_t *hash_table;
    struct range pages; /* of the segment with the symbols */
    int protection;
};

/* The loader has made these addresses absolute, except where the dynamic section is read-only. */
static void *dynamic_address(uintptr_t base, const ElfW(Dyn) * entry)
{
    return (void *)(entry->d_un.d_ptr + (entry->d_un.d_ptr < base ? base : 0));
}

/* Returns the soname. */
static const char *read_dynamic(struct library *library, const ElfW(Dyn) * entry)
{
    size_t soname = 0;
    for (; entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_SYMTAB)
            library->symbols = dynamic_address(library->base, entry);
        else if (entry->d_tag == DT_STRTAB)
            library->names = dynamic_address(library->base, entry);
        else if (entry->d_tag == DT_GNU_HASH)
            library->hash_table = dynamic_address(library->base, entry);
        else if (entry->d_tag == DT_SONAME)
            soname = entry->d_un.d_val;
    }
    return library->names ? library->names + soname : "";
}

static bool find_segment(struct library *library, const struct dl_phdr_info *object)
{
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        char *start = (char *)(library->base + segment->p_vaddr);
        if (segment->p_type != PT_LOAD ||
            (uintptr_t)library->symbols - (uintptr_t)start >= segment->p_memsz)
            continue;
        library->pages = (struct range){align_down(start, os_page_size()),
                                        align_up(start + segment->p_memsz, os_page_size())};
        library->protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                              (segment->p_flags & PF_X ? PROT_EXEC : 0);
        return true;
    }
    return false;
}

static int find_libc(struct dl_phdr_info *object, __attribute__((unused)) size_t size, void *result)
{
    struct library *library = result;
    *library = (struct library){.base = object->dlpi_addr};
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        if (segment->p_type == PT_DYNAMIC &&
            !strcmp(read_dynamic(library, (void *)(library->base + segment->p_vaddr)), LIBC_SO))
            return library->hash_table && find_segment(library, object);
    }
    return 0;
}

/* Walks the name's chain in the GNU hash table, where every version of the symbol is. */
static void redirect(const struct library *library, struct redirection redirection)
{
    uint32_t hash = 5381;
    for (const char *c = redirection.name; *c; c++)
        hash = hash * 33 + (unsigned char)*c;
    const uint32_t *header = library->hash_table;
    const uint32_t *chain_starts = header + 4 + header[2] * (sizeof(ElfW(Addr)) / sizeof *header);
    const uint32_t *hashes = chain_starts + header[0] - header[1];
    for (uint32_t index = chain_starts[hash % header[0]]; index; index++) {
        ElfW(Sym) *symbol = &library->symbols[index];
        if ((hashes[index] ^ hash) <= 1 && ELF32_ST_TYPE(symbol->st_info) == STT_FUNC &&
            !strcmp(library->names + symbol->st_name, redirection.name))
            symbol->st_value = (uintptr_t)redirection.function - library->base;
        if (hashes[index] & 1)
            break;
    }
}

void bfm_redirect_libc_symbols(const struct redirection *redirections, size_t count)
{
    struct library libc;
    if (!dl_iterate_phdr(find_libc, &libc) ||
        !os_protect(libc.pages.start, range_size(libc.pages), libc.protection | PROT_WRITE))
        return;
    for (size_t i = 0; i < count; i++)
        redirect(&libc, redirections[i]);
    os_protect(libc.pages.start, range_size(libc.pages), libc.protection);
}

/* Whether the program's malloc is this heap's, or hands on to it. Its address may also be that of a
 * stub in the executable, and then only a call can tell. */
static bool heap_is_in_force(void)
{
    void *(*volatile bound)(size_t) = malloc;
    if (bound == heap_malloc)
        return true;
    int saved_errno = errno;
    void *probe = bound(1);
    bool ours = pagemap_subheap(probe) != 0;
    free(probe);
    errno = saved_errno;
    return ours;
}

__attribute__((constructor(101))) static void redirect_libc(void)
{
    const struct redirection redirections[] = {
        {"malloc", heap_malloc},
        {"calloc", heap_calloc},
        {"realloc", heap_realloc},
        {"free", heap_free},
        {"cfree", heap_free},
        {"free_sized", heap_free_sized},
        {"free_aligned_sized", heap_free_aligned_sized},
        {"memalign", heap_memalign},
        {"aligned_alloc", heap_memalign},
        {"posix_memalign", heap_posix_memalign},
        {"valloc", heap_valloc},
        {"pvalloc", heap_pvalloc},
        {"malloc_usable_size", heap_usable_size},
        {"mallopt", heap_mallopt},
        {"mallinfo", heap_mallinfo},
        {"mallinfo2", heap_mallinfo2},
        {"malloc_trim", heap_trim},
        {"malloc_stats", heap_print_stats},
        {"malloc_info", heap_info},
        {"__libc_malloc", heap_malloc},
        {"__libc_calloc", heap_calloc},
        {"__libc_realloc", heap_realloc},
        {"__libc_free", heap_free},
        {"__libc_memalign", heap_memalign},
        {"__libc_valloc", heap_valloc},
        {"__libc_pvalloc", heap_pvalloc},
    };
    if (heap_is_in_force())
        bfm_redirect_libc_symbols(redirections, COUNT_OF(redirections));
}
