/* A process image, from its start or fork to its end or exec: what one trace describes. */
#ifndef BFM_COMMON_IMAGE_H
#define BFM_COMMON_IMAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "tracer/common/wire.h"

struct image {
    int pid;
    int parent_pid;
    const char *program;      /* base name, for the trace's file name */
    const char *executable;   /* path */
    const char *command_line; /* as in /proc/PID/cmdline */
    size_t command_line_bytes;
    const char *host;
    uint64_t run; /* shared by the processes of one `bfm run`, else 0 */
    int rank;     /* in an MPI or Slurm job, else -1 */
    enum wire_mode mode;
    uint64_t interval;
    uint64_t start_ns;
    const char *directory; /* absolute, and exists */
    uint64_t max_trace_bytes;
    bool scan_asked;     /* at the end */
    uint64_t kept_stack; /* after a fork: the one stack that is still a thread's, or 0 */
    bool is_surveyed;
    const char *survey_obstacle; /* else why not: a constant */
};

/* 0: none, or not known. */
struct memory_limits {
    uint64_t cgroup_bytes, machine_bytes;
};

enum ending_kind {
    ENDING_EXIT,    /* `code` is the exit status */
    ENDING_SIGNAL,  /* `code` is the signal, or 0 where nobody could tell us */
    ENDING_EXEC,    /* another image has taken over the process */
    ENDING_GIVEN_UP /* the accountant stopped first */
};

struct ending {
    enum ending_kind kind;
    int code;
    uint64_t rss_peak_bytes; /* the kernel's figure if known, else 0 */
    enum wire_obstacle unscanned;
    bool is_oom_kill;
    int stop_signal; /* with which `bfm run` was told to stop its program shortly before, or 0 */
};

#endif
