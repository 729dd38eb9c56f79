/* Other libraries' constructors run before those of a preloaded one. Every pthread_atfork ends up
 * here, which lets the heap register first all the same. */
#include "libbfm/api/api.h"
#include "libbfm/threads/fork.h"

#include <dlfcn.h>
#include <errno.h>

typedef void handler(void);
typedef int registrar(handler *prepare, handler *parent, handler *child, void *library);

static int register_after_heap(handler *prepare, handler *parent, handler *child, void *library)
{
    static _Atomic(registrar *) next;
    if (!PEEK(next))
        POKE(next, (registrar *)dlsym(RTLD_NEXT, "__register_atfork"));
    if (!PEEK(next))
        return ENOMEM;
    fork_register_handlers();
    return PEEK(next)(prepare, parent, child, library);
}

PUBLIC_ALIAS(__register_atfork, register_after_heap);
