/* A C++ function that is local to its file has no linkage name in DWARF, only a bare one such as
 * `operator()`. Its namespaces, classes and enclosing function are found here. */
#ifndef BFM_SYMBOLS_SCOPES_H
#define BFM_SYMBOLS_SCOPES_H

#include <elfutils/libdw.h>

/* The name with its scopes, which the caller frees. NULL if it has no name or is not C++. */
char *qualified_name(Dwarf_Die *function);

#endif
