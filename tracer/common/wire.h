/* The wire format: all that a traced process and its accountant know of each other.
 *
 *   traced process                 shared memory                        accountant
 *   thread ── appends events ────► slot: the unsent batch ············► collects from idle threads,
 *          └─ batch is full ─────────────── pipe ─────────────────────► and after a kill
 *
 * Each slot carries one stream of events. A byte of a stream can arrive both ways, so packets and
 * slots name their bytes by stream offset, which wraps at 2^32. A thread that has no pipe (the
 * program closed it) rings the doorbell and waits until `collected` has reached `written`.
 *
 * Order. Every event takes a number from `sequence`, and is published before its effect can be seen
 * by another thread. So the accountant reads `sequence`, then collects from every slot and from the
 * pipe, and may then apply, in order of their numbers, all events numbered before that reading. A
 * gap is an event still being written, on which nothing can depend yet: nobody waits for it.
 *
 * The memory is System V shared memory, since that needs no descriptor, is not bound by
 * RLIMIT_FSIZE, and counts its users: the image has ended (exit, kill or exec) when only the
 * accountant is attached to segment 0. The process marks each segment for removal at once, and
 * stays attached until the accountant is, so none can leak.
 *
 * The accountant is started as `bfm-account SEGMENT_ID`, in a session of its own, with no
 * descriptor of the program's, all signals blocked, and the program's directory and environment.
 *
 * The layout is the same for 32 and 64 bit, so one accountant serves both. */
#ifndef BFM_WIRE_H
#define BFM_WIRE_H

#include <stdatomic.h>
#include <stdint.h>

#define WIRE_VERSION      1
#define WIRE_SLOT_BYTES   16384
#define WIRE_BATCH_BYTES  (WIRE_SLOT_BYTES - 128)
#define WIRE_PACKET_BYTES 4096 /* PIPE_BUF: a write of this size is never interleaved */
#define WIRE_MAX_SEGMENTS 16
#define WIRE_MAX_DEPTH    1536
#define WIRE_MAX_TAGS     2    /* a thread and a label, outside a chain of that depth */
#define WIRE_MAX_TEXT     4096 /* of a path or a mark, with its terminator */

typedef uint64_t wire_u64 __attribute__((aligned(8)));

/* ---- Shared memory. Segment 0 is a wire_control and then slots; the others are only slots. ----
 */

/* Slots are numbered through the segments in order. */
#define WIRE_SLOTS_IN_SEGMENT(segment) (4u << (segment))
#define WIRE_CONTROL_BYTES             4096

enum wire_mode {
    WIRE_MODE_PAGE,
    WIRE_MODE_OPENER,
    WIRE_MODE_EXACT,
};

/* In page mode a block of at least `interval` bytes is always a sample, and stands for itself. A
 * smaller one is a sample with probability 1 - exp(-size / interval). */

enum wire_state {
    WIRE_STARTING,
    WIRE_RUNNING, /* the accountant is attached, and has read what it needs from /proc */
    WIRE_FAILED,  /* it has given up, and `failure` says why */
};

enum wire_occasion {
    WIRE_ON_REQUEST,
    WIRE_AT_END,
    WIRE_UNASKED, /* at the end too */
};

/* Why there is no scan at the end. */
enum wire_obstacle {
    WIRE_NO_OBSTACLE,
    WIRE_BUSY,
    WIRE_NO_PROC,
    WIRE_NO_MEMORY,
    WIRE_SECCOMP,
    WIRE_SIGNAL,
    WIRE_BARE_EXIT,
    WIRE_EXEC,
    WIRE_NOT_ADVISED, /* an unasked one */
    WIRE_OBSTACLES
};

struct wire_control {
    /* Set by the process before the accountant learns of the segment. */
    uint32_t version;
    uint32_t mode;
    wire_u64 interval;
    wire_u64 start_ns; /* CLOCK_MONOTONIC at the start of the image, or at the fork */
    uint32_t scan_at_exit;
    uint32_t page_size;

    /* Written by the process. A forked child sets `pid` last of the first three; until then it is
     * 0. The accountant opens the pipe as /proc/PID/fd/PIPE_FD and checks its inode. */
    wire_u64 pipe_inode;
    int32_t pipe_fd; /* -1: none */
    _Atomic int32_t pid;
    _Atomic uint32_t
        allocated; /* the image has called malloc, if only for blocks that are no samples */
    _Atomic uint32_t exiting; /* it is in exit or _exit, and `exit_status` is set */
    int32_t exit_status;
    _Atomic uint32_t segment_count; /* publishes `segment_ids` */
    int32_t segment_ids[WIRE_MAX_SEGMENTS];
    _Atomic uint32_t slot_count; /* slots that have ever been used */
    _Atomic uint32_t doorbell;   /* futex: raised when the process waits for the accountant */

    /* Written by the accountant, which wakes each futex after it has changed it. */
    _Atomic uint32_t state;             /* futex: an enum wire_state */
    _Atomic uint32_t segments_attached; /* futex */
    _Atomic uint32_t pipe_ready;        /* until set, nothing is written to the pipe */
    _Atomic uint32_t adopted;       /* futex: the parent's accountant has attached (WIRE_FORK) */
    _Atomic int32_t accountant_pid; /* after a fork, at first that of the parent's accountant */
    _Atomic uint32_t heartbeat;     /* raised in every round */
    _Atomic uint32_t opened_until;  /* futex: modules before this `sequence` have been opened */
    _Atomic uint32_t has_suspect;   /* a scan at the end may be advised */
    char failure[512];              /* one line, with the remedy; the process prints it */

    /* A robust, process-shared pthread mutex that the accountant holds for life. The kernel sets
     * FUTEX_OWNER_DIED in its first word, which shows a death even if nobody reaps the zombie. */
    union {
        _Atomic uint32_t word;
        wire_u64 storage[8];
    } life;

    /* Written by either. While paused, no new block is reported, but frees still are. */
    _Atomic uint32_t paused;
    /* To ask for a scan, set this and queue WIRE_SCAN_SIGNAL to the process, again every
     * 100 ms until the process has cleared it. Only if `scan_signal_ready` is set. */
    _Atomic uint32_t scan_wanted;
    _Atomic uint32_t scan_signal_ready;
    /* Before a scan at the end, the process sets this futex to the occasion. The accountant, which
     * can look at the process without risk, sets `scan_obstacle` and then clears it. */
    _Atomic uint32_t scan_proposed;
    _Atomic uint32_t scan_obstacle; /* the process adds one that it meets later */

    /* Set before `exiting`: the image's highest RSS in bytes, or 0 if the process cannot tell. */
    wire_u64 rss_peak_at_exit;

    _Alignas(64) _Atomic uint32_t sequence;
};

/* glibc keeps this signal for itself, so a program can neither block nor handle it. */
#define WIRE_SCAN_SIGNAL 32
/* It is sent as if by a timer, with a null value, because exec discards such a signal. Any other
 * would stay pending, and kill the new image before that has a handler. */
#define WIRE_SCAN_CODE SI_TIMER

/* `batch` holds the stream from `start` to `written`, always whole events. The thread moves `start`
 * before it overwrites the batch, so a copy is good if `start` is unchanged after it. */
struct wire_slot {
    _Atomic uint32_t start;
    _Atomic uint32_t written;
    _Alignas(64) _Atomic uint32_t collected; /* futex: the accountant has the stream up to here */
    _Atomic uint32_t waiting;                /* the thread sleeps on `collected`: wake it */
    _Alignas(64) unsigned char batch[WIRE_BATCH_BYTES];
};

_Static_assert(sizeof(struct wire_control) <= WIRE_CONTROL_BYTES, "control block too large");
_Static_assert(sizeof(struct wire_slot) == WIRE_SLOT_BYTES, "slot layout");

/* ---- The pipe: packets, each this header and `bytes` of one stream, cut anywhere. ---- */

struct wire_packet {
    uint32_t slot;
    uint32_t offset;
    uint32_t bytes;
    uint32_t reserved;
};

/* ---- Events ---- */

enum wire_kind {
    WIRE_CLOCK = 1,    /* wire_value: CLOCK_MONOTONIC in ns, the time of the events that follow */
    WIRE_MODULE,       /* wire_module */
    WIRE_LOCATION,     /* wire_location */
    WIRE_ALLOC,        /* wire_block: a sample, or in opener mode a page record or large block */
    WIRE_FREE,         /* wire_value: its address. One that is unknown is ignored. */
    WIRE_UNDO,         /* wire_event: this slot's latest WIRE_FREE or WIRE_UNMAP did not happen */
    WIRE_BAD_FREE,     /* wire_block: `size` is 0 for a double free, 1 for an invalid one */
    WIRE_MAP,          /* wire_block: the program's own mapping, which replaces what it overlaps */
    WIRE_UNMAP,        /* wire_range: may cover parts of several mappings, or of none */
    WIRE_POOL_ALLOC,   /* wire_block: a block of the program's own pool; never sampled */
    WIRE_POOL_FREE,    /* wire_value: its address */
    WIRE_POOL_RELEASE, /* wire_range: every pool block that starts in the range ends */
    WIRE_LAYERS,       /* wire_layers */
    WIRE_MARK,         /* wire_mark */
    WIRE_FORK,         /* wire_value: the id of segment 0 of a child that inherits every block */
    WIRE_SCAN_BEGIN,   /* wire_value: an enum wire_occasion */
    WIRE_LOST,      /* wire_lost: any lost block, sample or not; a root, then what hangs from it */
    WIRE_LOST_LINK, /* wire_lost_link: in exact mode, after the last WIRE_LOST */
    WIRE_SCAN_END,  /* wire_scan_end: the blocks that were not called lost are reachable */
    WIRE_STACK,     /* wire_block: the stack of a thread that the program has made */
    WIRE_STACK_END, /* wire_value: its address. One that is unknown is ignored. */
    WIRE_NAMED,     /* wire_named */
    WIRE_UNSEEN,    /* wire_mark: a sentence on memory that is not recorded */
};

struct wire_event {
    uint16_t kind;
    uint16_t bytes; /* of the whole event: a multiple of 8 */
    uint32_t sequence;
};

struct wire_value {
    struct wire_event event;
    wire_u64 value;
};

struct wire_range {
    struct wire_event event;
    wire_u64 address;
    wire_u64 size;
};

#define WIRE_ALLOCATOR_BITS 3

/* The call chain is the outermost `kept` frames of the slot's previous chain, and then `fresh`
 * more, from the outside inward. A frame is the id of a location. */
struct wire_block {
    struct wire_event event;
    wire_u64 address;
    wire_u64 size;
    uint16_t kept;
    uint16_t fresh : 16 - WIRE_ALLOCATOR_BITS;
    uint16_t allocator : WIRE_ALLOCATOR_BITS; /* 0, or 1 more than its code in the trace */
    uint32_t frames[];
};

/* Stands in the middle of a chain for the frames beyond WIRE_MAX_DEPTH. It is never defined. */
#define WIRE_LOCATION_CUT 0

/* Modules and locations are numbered from 1, nearly densely, and defined before their first use.
 * Two ids may mean the same thing: a library can be loaded twice. */
struct wire_module {
    struct wire_event event;
    uint32_t id;
    uint32_t build_id_bytes;
    wire_u64 start; /* of its first mapping, as in /proc/PID/maps */
    wire_u64 bias;  /* load address less ELF address */
    unsigned char build_id[32];
    char path[]; /* as the loader has it: empty for the executable, and possibly relative */
};

struct wire_location {
    struct wire_event event;
    uint32_t id;
    uint32_t module;  /* 0: code in no module, such as a JIT's */
    wire_u64 address; /* ELF address inside the call instruction: the return address less one */
};

/* These codes are the trace's too. */
enum wire_frame_kind {
    WIRE_FRAME_NATIVE,
    WIRE_FRAME_PYTHON,
    WIRE_FRAME_JIT,
    WIRE_FRAME_THREAD,
    WIRE_FRAME_LABEL,
    WIRE_FRAME_KINDS
};

/* A location that has a name in place of a module and an address. It shares their ids. */
struct wire_named {
    struct wire_event event;
    uint32_t id;
    uint32_t kind; /* an enum wire_frame_kind */
    uint32_t line; /* 0: unknown */
    uint32_t reserved;
    char texts[]; /* the function and then the file, each with its terminator */
};

/* Stands for the names that a program has made beyond what is kept apart. */
#define WIRE_OTHER_NAMES "[others]"

struct wire_layers {
    struct wire_event event;
    wire_u64 records;  /* page records, with their free blocks */
    wire_u64 large;    /* large blocks that the program holds */
    wire_u64 free;     /* free in the trees and in caches, and still resident */
    wire_u64 returned; /* free, and given back to the system */
};

struct wire_mark {
    struct wire_event event;
    char name[];
};

struct wire_lost {
    struct wire_event event;
    wire_u64 address;
    wire_u64 size; /* usable size */
    wire_u64 root; /* the lost block from which it hangs, or its own address */
};

/* One lost block points into another. */
struct wire_lost_link {
    struct wire_event event;
    wire_u64 from;
    wire_u64 to;
};

struct wire_scan_end {
    struct wire_event event;
    uint32_t succeeded;       /* 0: discard this scan */
    uint32_t threads_unknown; /* threads that did not stop, whose registers were not seen */
};

#endif
