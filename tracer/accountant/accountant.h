/* The accountant: one process that follows one image from its start to its end. */
#ifndef BFM_ACCOUNTANT_ACCOUNTANT_H
#define BFM_ACCOUNTANT_ACCOUNTANT_H

#include "tracer/accountant/identity.h"
#include "tracer/accountant/intake.h"
#include "tracer/accountant/requests.h"
#include "tracer/accountant/runner.h"
#include "tracer/accountant/subject.h"

/* What starts anew when a forked accountant turns to the child. */
struct progress {
    bool forked;
    bool ledger_is_parents; /* most children only exec, so inheriting is put off */
    bool wants_trace;
    bool paused;
    bool exiting;
    bool changed;         /* since the last flush */
    uint64_t scans_ended; /* whether or not they succeeded */
    uint64_t rss_bytes;
    uint64_t now_ns; /* at the start of the round, and so before all events that are yet to come */
    uint64_t active_ns;
    uint64_t sampled_ns;
    uint64_t flushed_ns; /* 0: never */
};

struct accountant {
    struct channel channel;
    struct subject subject;
    struct runner runner;
    struct requests requests;
    struct progress progress;
    struct ledger *ledger;
    char failure[FAILURE_BYTES]; /* set when a step returns false */
    struct identity identity;
    struct intake intake;
};

/* Given an attached channel, gets ready for events and lets the waiting program go on. */
bool accountant_start(struct accountant *accountant);

/* Runs rounds until the image has ended, and completes the trace. */
bool accountant_follow(struct accountant *accountant);

/* After either has failed: tells the program, and saves what can be saved. */
void accountant_give_up(struct accountant *accountant);

/* Opens what belongs to `subject`, and declares the accountant running. */
void accountant_go_live(struct accountant *accountant);

/* The ledger of this image, for whoever has something to put in it. */
struct ledger *accountant_ledger(struct accountant *accountant);

/* Brings the trace up to date, and creates it if need be. */
bool accountant_flush(struct accountant *accountant);

/* Gives the child of a WIRE_FORK an accountant. Returns twice: true in the new process, in which
 * `accountant` now follows the child. */
bool accountant_fork(struct accountant *accountant, int segment_id);

#endif
