/* What accountants and the `bfm` command say to each other, one struct to a packet.
 *
 *   accountant ── report: STARTED ──────────────► bfm run    (named in RUN_SOCKET_VARIABLE)
 *              ◄─ news: a stop signal, or the end
 *              ── report: FINISHED or LIVES_ON ─►
 *
 *   bfm mark, pause, resume, scan ── request ───► accountant (named after the traced process)
 *                                 ◄─ reply ─────
 *
 * A packet of another size or version is from another release, and is refused. */
#ifndef BFM_COMMON_MESSAGES_H
#define BFM_COMMON_MESSAGES_H

#include <limits.h>
#include <stdint.h>

#include "tracer/common/wire.h"

#define MESSAGE_VERSION     1
#define RUN_SOCKET_VARIABLE "BFM_RUN_SOCKET"
#define PROGRAM_NAME_BYTES  104
#define FAILURE_BYTES       sizeof(((struct wire_control *)0)->failure)

enum report_kind {
    REPORT_STARTED,
    REPORT_LIVES_ON, /* the image outlives the program that `bfm run` started */
    REPORT_FINISHED,
};

enum report_flag {
    REPORT_FORKED = 1 << 0,    /* the image began with a fork, not an exec */
    REPORT_ALLOCATED = 1 << 1, /* it has called our malloc */
    REPORT_EXECED = 1 << 2,    /* it ended with an exec */
    REPORT_GAVE_UP = 1 << 3,   /* `failure` is set, unless the process prints that itself */
    REPORT_SCANNED = 1 << 4,
    REPORT_ESTIMATED = 1 << 5,
    REPORT_OOM_KILLED = 1 << 6,
};

struct report {
    uint32_t version;
    uint32_t kind;
    uint32_t flags;
    int32_t pid;
    wire_u64 unscanned; /* an enum wire_obstacle */
    wire_u64 start_ns;
    wire_u64 peak_bytes;
    wire_u64 peak_after_ns;
    wire_u64 resident_peak_bytes; /* of all memory; the heap's peak if that was not measured */
    wire_u64 end_bytes;
    wire_u64 lost_bytes;
    wire_u64 bad_frees;
    char program[PROGRAM_NAME_BYTES];
    char failure[FAILURE_BYTES];
    char executable[PATH_MAX];
    char trace[PATH_MAX]; /* empty: none */
};

struct program_news {
    uint32_t version;
    int32_t pid; /* of the program, once it has ended; until then 0 */
    int32_t wait_status;
    int32_t stop_signal;
};

enum request_kind {
    REQUEST_MARK,
    REQUEST_PAUSE,
    REQUEST_RESUME,
    REQUEST_SCAN,
    REQUEST_SUCCEED, /* from the accountant of the process's next image, which wants the socket */
};

struct control_request {
    uint32_t version;
    uint32_t kind;
    char name[WIRE_MAX_TEXT]; /* of a mark */
};

struct control_reply {
    uint32_t version;
    uint32_t succeeded;
    char text[PATH_MAX]; /* the trace's path, or one line that says what went wrong */
};

#endif
