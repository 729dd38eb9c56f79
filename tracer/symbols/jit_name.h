/* Takes apart the names that runtimes write in a perf map, so that a function reads the same
 * however it was compiled:
 *
 *   JS:*remember /srv/app.js:5:22         remember, in /srv/app.js from line 5
 *   void shop.Cart.add(java.lang.String)  shop.Cart.add
 *
 * Any other name is kept whole. */
#ifndef BFM_SYMBOLS_JIT_NAME_H
#define BFM_SYMBOLS_JIT_NAME_H

#include <stdint.h>

struct jit_name {
    const char *function, *file;
    uint32_t line;
};

/* Changes `text`, and points into it. */
struct jit_name jit_name_parse(char *text);

#endif
