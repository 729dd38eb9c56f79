/* The memory that is shared with the accountant: the control block and the slots. */
#ifndef BFM_EMIT_SEGMENTS_H
#define BFM_EMIT_SEGMENTS_H

#include <stdbool.h>
#include <stddef.h>

#include "tracer/common/wire.h"

/* By the seccomp filters. */
bool segments_are_allowed(void);

/* A new segment 0, filled in from the settings, that a forked child inherits. NULL, with errno. */
struct wire_control *segments_create(void);

/* Makes it this process's own, with no slot in use. */
void segments_adopt(struct wire_control *control);

/* In the parent, once the child has it. */
void segments_keep_from_siblings(struct wire_control *control);
void segments_detach(struct wire_control *control);

/* The next unused slot and its number, or NULL if the tracing has ended. One caller at a time. */
struct wire_slot *segments_add_slot(struct wire_control *control, uint32_t *number);

/* Attaches segments for later calls of segments_add_slot, as far as it can. Also one at a time. */
void segments_reserve(struct wire_control *control);

void segments_visit(void (*visit)(void *start, size_t size, void *context), void *context);

#endif
