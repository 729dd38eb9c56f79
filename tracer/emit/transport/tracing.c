#include "tracer/emit/transport/tracing.h"

#include <errno.h>
#include <linux/futex.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>

/* An accountant that is stopped, or stuck on a dead file server, must not hang the program. The
 * wait is counted in ticks, so that time in which the whole job was suspended does not count. */
#define PATIENCE_TICK_MS             50
#define TICK_NS                      (PATIENCE_TICK_MS * UINT64_C(1000000))
#define SILENT_TICKS_UNTIL_SUSPICION (1000 / PATIENCE_TICK_MS)
#define SILENT_TICKS_UNTIL_GIVING_UP (60 * 1000 / PATIENCE_TICK_MS)

#define WARNING_PART_BYTES 1024

static struct wire_control *_Atomic off;
struct wire_control *_Atomic *tracing_switch = &off;

static struct file_identity first_stderr;
static _Atomic bool warned;

struct wire_control *tracing_own_control(void)
{
    struct wire_control *control = tracing_control();
    if (!control)
        return NULL;
    long pid = syscall(SYS_getpid);
    return pid < 0 || pid == atomic_load(&control->pid) ? control : NULL;
}

bool tracing_prepare(void)
{
    identify_file(STDERR_FILENO, &first_stderr);
    void *page =
        raw_mmap(NULL, MIN_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED)
        return false;
    syscall(SYS_madvise, page, MIN_PAGE, MADV_WIPEONFORK);
    tracing_switch = page;
    return true;
}

void tracing_begin(struct wire_control *control)
{
    atomic_store(tracing_switch, control);
}

/* A reader of stderr that has gone, or a limit on file size, must not cost the program its life. */
static void write_without_signals(const char *text)
{
    uint64_t mask = block_all_signals();
    if (syscall(SYS_write, STDERR_FILENO, text, strlen(text)) < 0 &&
        (errno == EPIPE || errno == EFBIG)) {
        uint64_t raised = UINT64_C(1) << ((errno == EPIPE ? SIGPIPE : SIGXFSZ) - 1);
        long no_wait[2] = {0, 0};
        syscall(SYS_rt_sigtimedwait, &raised, NULL, no_wait, sizeof raised);
    }
    restore_signals(mask);
}

static char *append(char *end, const char *text)
{
    return mempcpy(end, text, strnlen(text, WARNING_PART_BYTES));
}

void tracing_abandon(const char *cause, const char *detail)
{
    int saved_errno = errno;
    atomic_store(tracing_switch, NULL);
    /* By now descriptor 2 may be one of the program's data files. */
    if (!atomic_exchange(&warned, true) && is_same_file(STDERR_FILENO, &first_stderr)) {
        static char line[3 * WARNING_PART_BYTES];
        char *end = append(append(stpcpy(line, "bfm: "), cause), detail ? detail : "");
        stpcpy(end, "; the program runs on untraced\n");
        write_without_signals(line);
    }
    errno = saved_errno;
}

static void abandon_for_death(void)
{
    tracing_abandon("the accountant has died, so the trace ends early", NULL);
}

bool accountant_is_working(const struct wire_control *control)
{
    /* In this order: an accountant that gives up also dies, and its own words are the better. */
    bool died = atomic_load(&control->life.word) & FUTEX_OWNER_DIED;
    if (unlikely(atomic_load(&control->state) == WIRE_FAILED))
        tracing_abandon(control->failure, NULL);
    else if (unlikely(died))
        abandon_for_death();
    /* Another one, if a signal handler has forked since the caller looked. */
    return tracing_control() == control;
}

void accountant_ring(struct wire_control *control)
{
    atomic_fetch_add(&control->doorbell, 1);
    futex_wake(&control->doorbell);
}

/* For an accountant that died before it took its mutex. */
static bool accountant_is_gone(const struct wire_control *control)
{
    return syscall(SYS_kill, atomic_load(&control->accountant_pid), 0) != 0 && errno == ESRCH &&
           atomic_load(&control->life.word) == 0;
}

static void count_silent_tick(const struct wire_control *control, struct patience *patience)
{
    uint32_t heartbeat = atomic_load(&control->heartbeat);
    patience->silent_ticks = heartbeat == patience->heartbeat ? patience->silent_ticks + 1 : 0;
    patience->heartbeat = heartbeat;
    if (patience->silent_ticks >= SILENT_TICKS_UNTIL_SUSPICION && accountant_is_gone(control))
        abandon_for_death();
    if (patience->silent_ticks >= SILENT_TICKS_UNTIL_GIVING_UP)
        tracing_abandon("the accountant has done nothing for a minute, so the trace ends early",
                        NULL);
}

bool accountant_await_tick(struct wire_control *control, _Atomic uint32_t *word, uint32_t unchanged,
                           struct patience *patience)
{
    accountant_ring(control);
    /* A timer of the program's may interrupt every wait, so the clock decides. */
    uint64_t deadline = monotonic_ns() + TICK_NS;
    while (atomic_load(word) == unchanged) {
        if (!accountant_is_working(control))
            return false;
        if (monotonic_ns() >= deadline) {
            count_silent_tick(control, patience);
            return false;
        }
        futex_wait(word, unchanged, PATIENCE_TICK_MS);
    }
    return true;
}

bool accountant_await(struct wire_control *control, _Atomic uint32_t *word, uint32_t unchanged)
{
    struct patience patience = {0};
    while (!accountant_await_tick(control, word, unchanged, &patience))
        if (tracing_control() != control)
            return false;
    return true;
}

void accountant_await_end(const struct wire_control *control)
{
    uint64_t deadline = monotonic_ns() + SILENT_TICKS_UNTIL_GIVING_UP * TICK_NS;
    while (!(atomic_load(&control->life.word) & FUTEX_OWNER_DIED) && monotonic_ns() < deadline)
        nap(1);
}
