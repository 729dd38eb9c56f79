/* tcmalloc's own interface. */
#include "libbfm/foreign/stand_ins.h"

static size_t size_by_extension(__attribute__((unused)) void *extension, void *block)
{
    return heap_usable_size(block);
}

const struct stand_in tcmalloc_stand_ins[] = {
    {"tc_malloc", heap_malloc, NULL},
    {"tc_malloc_skip_new_handler", heap_malloc, NULL},
    {"tc_calloc", heap_calloc, NULL},
    {"tc_realloc", heap_realloc, NULL},
    {"tc_memalign", heap_memalign, NULL},
    {"tc_posix_memalign", heap_posix_memalign, NULL},
    {"__posix_memalign", heap_posix_memalign, NULL},
    {"tc_valloc", heap_valloc, NULL},
    {"tc_pvalloc", heap_pvalloc, NULL},
    {"tc_new", operator_new, NULL},
    {"tc_newarray", operator_new, NULL},
    {"tc_new_nothrow", operator_new_nothrow, NULL},
    {"tc_newarray_nothrow", operator_new_nothrow, NULL},
    {"tc_new_aligned", operator_new_aligned, NULL},
    {"tc_newarray_aligned", operator_new_aligned, NULL},
    {"tc_new_aligned_nothrow", operator_new_aligned_nothrow, NULL},
    {"tc_newarray_aligned_nothrow", operator_new_aligned_nothrow, NULL},
    {"tc_free", heap_free, NULL},
    {"tc_free_sized", heap_free, NULL},
    {"tc_free_aligned_sized", heap_free, NULL},
    {"tc_cfree", heap_free, NULL},
    {"__libc_cfree", heap_free, NULL},
    {"tc_delete", heap_free, NULL},
    {"tc_delete_nothrow", heap_free, NULL},
    {"tc_delete_sized", heap_free, NULL},
    {"tc_delete_aligned", heap_free, NULL},
    {"tc_delete_aligned_nothrow", heap_free, NULL},
    {"tc_delete_sized_aligned", heap_free, NULL},
    {"tc_deletearray", heap_free, NULL},
    {"tc_deletearray_nothrow", heap_free, NULL},
    {"tc_deletearray_sized", heap_free, NULL},
    {"tc_deletearray_aligned", heap_free, NULL},
    {"tc_deletearray_aligned_nothrow", heap_free, NULL},
    {"tc_deletearray_sized_aligned", heap_free, NULL},
    {"tc_malloc_size", heap_usable_size, NULL},
    {"malloc_size", heap_usable_size, NULL},
    {"MallocExtension_GetAllocatedSize", heap_usable_size, NULL},
    {"_ZN22TCMallocImplementation16GetAllocatedSizeEPKv", size_by_extension, NULL},
    {"tc_nallocx", assured_size, NULL},
    {0},
};
