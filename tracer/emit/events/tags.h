/* A thread's name and its label go with its call chains, as named frames outside the outermost.
 * They are looked at only when a sample is taken, so a program may change them as often as it
 * likes.
 */
#ifndef BFM_EMIT_TAGS_H
#define BFM_EMIT_TAGS_H

#include "tracer/emit/events/sender.h"

extern _Atomic uint32_t thread_renamings;

/* At the start. A thread that still has the name which the process began with gets no tag. */
void tags_prepare(void);

/* After any thread has been given a name. */
static inline void tags_note_renaming(void)
{
    atomic_fetch_add(&thread_renamings, 1);
}

/* Of this thread. NULL or "" removes it. */
void tags_set_label(const char *label);

static inline bool tags_are_stale(const struct tags *tags)
{
    return tags->renamings != atomic_load_explicit(&thread_renamings, memory_order_relaxed) ||
           tags->is_relabelled;
}

/* Says whether they have changed. */
bool tags_refresh(struct sender *sender);

#endif
