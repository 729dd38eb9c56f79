/* One image, and the ledger in which it is recorded. */
#ifndef BFM_ACCOUNTANT_RECORDING_H
#define BFM_ACCOUNTANT_RECORDING_H

#include "tracer/accountant/channel.h"
#include "tracer/accountant/identity.h"
#include "tracer/accountant/memory_limits.h"
#include "tracer/accountant/surveyor.h"
#include "tracer/ledger/ledger.h"

/* What starts anew when a forked accountant turns to the child. */
struct image_state {
    bool forked;
    bool ledger_is_parents; /* most children only exec, so inheriting is put off */
    bool wants_trace;
    bool paused;
    bool exiting;
    bool had_suspect;
    bool changed;         /* since the last flush */
    uint64_t scans_ended; /* whether or not they succeeded */
    uint64_t rss_bytes;
    uint64_t now_ns; /* at the start of the round, and so before all events that are yet to come */
    uint64_t active_ns;
    uint64_t rss_read_ns, rss_noted_ns;
    uint64_t rss_noted_bytes;
    struct limits_watch limits;
    uint64_t next_survey_ns;
    bool has_changed_since_survey;
    uint32_t unchanged_surveys; /* in a row */
    uint64_t flushed_ns;        /* 0: never */
};

struct recording {
    struct channel channel;
    struct traced_process process;
    struct surveyor surveyor;
    struct image_state state;
    struct ledger *ledger;
    char failure[FAILURE_BYTES]; /* set when a step returns false */
    struct image_identity identity;
};

/* Notes the failure, and returns false. */
bool recording_fail(struct recording *recording, const char *failure);

/* The ledger of this image, for whoever has something to put in it. */
struct ledger *recording_ledger(struct recording *recording);

/* Brings the trace up to date, and creates it if need be. */
bool recording_flush(struct recording *recording);

/* Opens the surveyor, and says in the image whether that worked. */
void recording_open_surveyor(struct recording *recording);
void recording_survey(struct recording *recording);

/* Between collecting a round's events and applying them. It reads only once in a round. */
void recording_read_rss(struct recording *recording);

void recording_read_limits(struct recording *recording);

/* Notes what changes without an event. */
void recording_observe(struct recording *recording);

bool recording_has_ended(const struct recording *recording);

/* Once it has. */
struct ending recording_ending(struct recording *recording);

#endif
