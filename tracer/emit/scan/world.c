#include "tracer/emit/scan/world.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <string.h>

#include "tracer/emit/base/system.h"
#include "tracer/emit/scan/scratch.h"
#include "tracer/emit/scan/signal.h"
#include "tracer/emit/scan/switched.h"

#define MOST_THREAD_IDS (1 << 22) /* the kernel's limit */
#define ROUNDS_TO_SLEEP 20        /* of a millisecond or more */
#define SILENCE_MS      1000      /* after which no further thread is waited for */

/* Odd while the world is being stopped. */
static _Atomic uint32_t phase;
/* Each entry lies on the stack of its thread. */
static struct stopped_thread *_Atomic stopped;
static _Atomic uint32_t stopped_count;
/* Threads in world_wait_if_stopping. The list can be emptied only when there are none. */
static _Atomic uint32_t waiting;

struct roll_call {
    unsigned char *called; /* a bit per thread id; NULL if they are only counted */
    char *buffer;          /* MIN_PAGE bytes */
    unsigned rounds;
};

struct stopped_thread world_describe_self(struct thread_roots roots, struct stopped_thread *next)
{
    return (struct stopped_thread){roots, (uintptr_t)pthread_self(),
                                   is_on_signal_stack(roots.lowest_live), next};
}

bool world_wait_if_stopping(const ucontext_t *context)
{
    atomic_fetch_add(&waiting, 1);
    uint32_t seen = atomic_load(&phase);
    struct stopped_thread self = world_describe_self(context_roots(context), atomic_load(&stopped));
    if (seen % 2 == 1) {
        while (!atomic_compare_exchange_weak(&stopped, &self.next, &self)) {
        }
        atomic_fetch_add(&stopped_count, 1);
        futex_wake(&stopped_count);
        while (atomic_load(&phase) == seen)
            futex_wait(&phase, seen, 1000);
    }
    atomic_fetch_sub(&waiting, 1);
    return seen % 2 == 1;
}

/* False, with an empty text, if the file cannot be read. */
static bool read_about(int thread, const char *file, char *text, size_t size)
{
    char path[64] = "/proc/self/task/";
    stpcpy(stpcpy(append_number(path + strlen(path), (unsigned long)thread, 10), "/"), file);
    int fd = open_file(path, O_RDONLY | O_CLOEXEC);
    long length = fd < 0 ? 0 : syscall(SYS_read, fd, text, size - 1);
    if (fd >= 0)
        close_file(fd);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

/* A first thread that has called pthread_exit stays listed, but will never answer. */
static bool is_zombie(int thread)
{
    char text[96];
    read_about(thread, "stat", text, sizeof text);
    const char *name_end = strrchr(text, ')');
    return !name_end || strncmp(name_end, ") Z", 3) == 0;
}

/* A thread that runs may be about to sleep, in a call that could not be resumed: it is given a
 * while to do so. */
static void call_thread(struct roll_call *roll, int thread)
{
    if (thread >= MOST_THREAD_IDS || (roll->called[thread / 8] & 1 << thread % 8))
        return;
    char text[BLOCKED_CALL_TEXT_BYTES];
    read_about(thread, "syscall", text, sizeof text);
    if (says_running(text) && roll->rounds < ROUNDS_TO_SLEEP)
        return;
    roll->called[thread / 8] |= (unsigned char)(1 << thread % 8);
    scan_signal_send(thread, blocked_call_parse(text));
}

/* Signals each thread that has not been yet. Returns how many others are alive, or -1. */
static int call_threads(struct roll_call *roll)
{
    int fd = open_file("/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return -1;
    int self = (int)syscall(SYS_gettid);
    int first = (int)syscall(SYS_getpid);
    int others = 0;
    for (long bytes; (bytes = syscall(SYS_getdents64, fd, roll->buffer, MIN_PAGE)) > 0;) {
        for (long at = 0; at < bytes;) {
            const struct dirent64 *entry = (const struct dirent64 *)(roll->buffer + at);
            const char *name = entry->d_name;
            int thread = (int)read_digits(&name, 10);
            at += entry->d_reclen;
            if (thread == 0 || thread == self || (thread == first && is_zombie(thread)))
                continue;
            others++;
            if (roll->called)
                call_thread(roll, thread);
        }
    }
    close_file(fd);
    return others;
}

int world_count_others(void)
{
    struct roll_call roll = {.buffer = scratch_take(MIN_PAGE, 1)};
    return roll.buffer ? call_threads(&roll) : -1;
}

static void begin_stopping(void)
{
    ASSERT(atomic_load(&phase) % 2 == 0);
    while (atomic_load(&waiting) != 0)
        syscall(SYS_sched_yield);
    stopped = NULL;
    stopped_count = 0;
    atomic_fetch_add(&phase, 1);
}

/* Until it stops, a thread can start another or exit, so the roll is called again and again. */
struct world world_stop(void)
{
    struct roll_call roll = {scratch_take(MOST_THREAD_IDS / 8, 1), scratch_take(MIN_PAGE, 1), 0};
    begin_stopping();
    if (!roll.called || !roll.buffer)
        return (struct world){.obstacle = WIRE_NO_MEMORY};
    for (unsigned silence_ms = 0;;) {
        uint32_t before = atomic_load(&stopped_count);
        int others = call_threads(&roll);
        if (others < 0)
            return (struct world){.obstacle = WIRE_NO_PROC};
        if ((unsigned)others <= before || silence_ms >= SILENCE_MS) {
            unsigned unknown = (unsigned)others > before ? (unsigned)others - before : 0;
            return (struct world){.threads = atomic_load(&stopped), .unknown = unknown};
        }
        if (roll.rounds++ < ROUNDS_TO_SLEEP)
            nap(1);
        else
            silence_ms = futex_wait(&stopped_count, before, 10) ? 0 : silence_ms + 10;
    }
}

void world_resume(void)
{
    atomic_fetch_add(&phase, atomic_load(&phase) % 2);
    futex_wake(&phase);
}

void world_reset(void)
{
    phase = 0;
    waiting = 0;
}
