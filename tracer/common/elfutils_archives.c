/* The static archives of elfutils 0.192, which Debian 13 has, call six helpers that they lack. Each
 * is a function of <search.h> on a tree that begins with its root. The lock that may follow the
 * root is for threads, and no program of the recorder has any. */
#include <elfutils/version.h>
#include <search.h>
#include <stddef.h>

#if _ELFUTILS_VERSION == 192

typedef int comparison(const void *, const void *);
typedef void disposal(void *);

void *eu_tsearch(const void *key, void **root, comparison *compare);
void *eu_tfind(const void *key, void **root, comparison *compare);
void *eu_tdelete(const void *key, void **root, comparison *compare);
void eu_tdestroy(void **root, disposal *dispose);
void eu_search_tree_init(void **root);
void eu_search_tree_fini(void **root, disposal *dispose) __attribute__((alias("eu_tdestroy")));

void *eu_tsearch(const void *key, void **root, comparison *compare)
{
    return tsearch(key, root, compare);
}

void *eu_tfind(const void *key, void **root, comparison *compare)
{
    return tfind(key, root, compare);
}

void *eu_tdelete(const void *key, void **root, comparison *compare)
{
    return tdelete(key, root, compare);
}

void eu_tdestroy(void **root, disposal *dispose)
{
    tdestroy(*root, dispose);
    *root = NULL;
}

void eu_search_tree_init(void **root)
{
    *root = NULL;
}

#endif
