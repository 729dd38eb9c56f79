/* The functions of libc, other than the heap's, that the tracer stands in for. Each goes on to the
 * next definition, so that another preloaded wrapper still sees its calls. Until our constructor
 * has looked those up, the bare system call stands in. */
#ifndef BFM_EMIT_WRAP_H
#define BFM_EMIT_WRAP_H

#include "tracer/emit/system.h"

/* The local name always means our function, where the exported one may mean the program's. */
#define EXPORT_AS(name, ours) EXPORT __typeof__(name)(name) __attribute__((alias(#ours)))

void wrap_all_calls(void);

/* Returns the next definition of `name`. From the end of wrap_all_calls on, RTLD_DEEPBIND libraries
 * use `ours` too. */
void *wrap(const char *name, void *ours);

void wrap_descriptor_calls(void);
void wrap_mapping_calls(void);
void wrap_runtime_calls(void);

#endif
