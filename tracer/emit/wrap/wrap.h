/* The functions of libc, other than the heap's, that the tracer wraps. Each goes on to the
 * next definition, so that another preloaded wrapper still sees its calls. Until our constructor
 * has looked those up, a wrapper makes the bare system call. */
#ifndef BFM_EMIT_WRAP_H
#define BFM_EMIT_WRAP_H

#include "tracer/emit/base/system.h"

/* The local name always means our function, where the exported one may mean the program's. */
#define EXPORT_AS(name, ours) EXPORT __typeof__(name)(name) __attribute__((alias(#ours)))

/* Returns the next definition of `name`. From wrap_finish on, RTLD_DEEPBIND libraries
 * use `ours` too. */
void *wrap(const char *name, void *ours);
void wrap_finish(void);

void wrap_descriptor_calls(void);
void wrap_filter_calls(void);
void wrap_mapping_calls(void);
void wrap_runtime_calls(void);
void wrap_signal_calls(void);
void wrap_thread_calls(void);
void wrap_thread_name_calls(void);

/* From now on, SIGTERM, SIGINT and SIGHUP bring a scan before they end the process. */
void watch_stop_signals(void);
/* Ends that for good, unless the user has asked for a scan. */
void leave_stop_signals_alone(void);
extern _Atomic bool stop_signals_are_settled; /* by either; watching then has no effect */

#endif
