/* The seccomp filters that the program has installed. Their authors did not know of the tracer, so
 * each of its system calls is first put to a copy of them, and is not made unless they allow it.
 * A filter of one thread is taken to bind all. Nothing here takes a lock. */
#ifndef BFM_EMIT_SECCOMP_H
#define BFM_EMIT_SECCOMP_H

#include <linux/filter.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SYSTEM_CALL_ARGUMENTS 6

struct filter {
    struct filter *next;
    _Atomic size_t length; /* 0 once the kernel has refused it */
    struct sock_filter code[];
};

/* `filter` must last. */
void filters_add(struct filter *filter);

bool filters_allow(long number, const long arguments[SYSTEM_CALL_ARGUMENTS], uintptr_t caller);

#endif
