#include "tracer/emit/transport/pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>

#include "tracer/emit/transport/tracing.h"

#define USUAL_LIMIT 1024

static _Atomic int pipe_fd = -1;
static struct file_identity pipe_identity;
/* Threads that have checked the descriptor, and not finished writing to it. */
static _Atomic uint32_t writers;

static int copy_from(int fd, rlim64_t lowest)
{
    return (int)syscall(SYS_fcntl, fd, F_DUPFD_CLOEXEC, (int)lowest);
}

static bool exchange_limit(const struct rlimit64 *wanted, struct rlimit64 *before)
{
    return syscall(SYS_prlimit64, 0, RLIMIT_NOFILE, wanted, before) == 0;
}

/* Best is just beyond the soft limit, where the program can neither meet the descriptor nor miss
 * it. Under a large limit that would inflate the kernel's table, which each fork copies. */
static int copy_out_of_the_way(int fd)
{
    struct rlimit64 limit;
    if (!exchange_limit(NULL, &limit))
        return -1;
    if (limit.rlim_cur > USUAL_LIMIT)
        return copy_from(fd, USUAL_LIMIT);
    struct rlimit64 raised = {limit.rlim_cur + 1, limit.rlim_max};
    if (!exchange_limit(&raised, NULL))
        return limit.rlim_cur >= USUAL_LIMIT / 4 ? copy_from(fd, limit.rlim_cur - 3) : -1;
    int copy = copy_from(fd, limit.rlim_cur);
    exchange_limit(&limit, NULL);
    return copy;
}

/* One descriptor for both ends: a pipe that we read ourselves can never raise SIGPIPE. */
static int open_both_ends(void)
{
    int ends[2];
    if (syscall(SYS_pipe2, ends, O_CLOEXEC) != 0)
        return -1;
    char path[32] = "/proc/self/fd/";
    append_number(path + strlen(path), (unsigned long)ends[0], 10);
    int both = open_file(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    close_file(ends[0]);
    close_file(ends[1]);
    return both;
}

static void close_if_ours(int fd)
{
    if (fd >= 0 && is_same_file(fd, &pipe_identity))
        close_file(fd);
}

void pipe_close(void)
{
    close_if_ours(atomic_exchange(&pipe_fd, -1));
}

void pipe_open(struct wire_control *control)
{
    ASSERT(pipe_fd < 0);
    writers = 0;
    int low = open_both_ends();
    if (low < 0)
        return;
    int fd = copy_out_of_the_way(low);
    close_file(low);
    if (fd < 0 || !identify_file(fd, &pipe_identity))
        return;
    pipe_fd = fd;
    control->pipe_inode = pipe_identity.inode;
    control->pipe_fd = fd;
}

/* The descriptor, unless the program has closed it or put a file of its own there. */
static int usable_pipe(const struct wire_control *control)
{
    int fd = atomic_load(&pipe_fd);
    if (fd < 0 || !atomic_load(&control->pipe_ready))
        return -1;
    if (is_same_file(fd, &pipe_identity))
        return fd;
    atomic_store(&pipe_fd, -1);
    return -1;
}

/* False if the pipe is full, or is another by now because a signal handler has forked. */
static bool write_packets(const struct wire_control *control, int fd, const struct wire_slot *slot,
                          uint32_t slot_number, struct pipe_packet *packet)
{
    uint32_t start = atomic_load_explicit(&slot->start, memory_order_relaxed);
    uint32_t end = atomic_load_explicit(&slot->written, memory_order_relaxed);
    uint32_t offset = atomic_load(&slot->collected);
    if (offset - start > end - start)
        offset = start;
    while (offset != end) {
        uint32_t bytes =
            end - offset < sizeof packet->payload ? end - offset : sizeof packet->payload;
        packet->header = (struct wire_packet){slot_number, offset, bytes, 0};
        memcpy(packet->payload, &slot->batch[offset - start], bytes);
        if (tracing_control() != control ||
            syscall(SYS_write, fd, packet, sizeof packet->header + bytes) < 0)
            return false;
        offset += bytes;
    }
    return true;
}

static void wait_until_collected(struct wire_control *control, struct wire_slot *slot)
{
    uint32_t end = atomic_load_explicit(&slot->written, memory_order_relaxed);
    /* Sequentially consistent: either the accountant sees `waiting`, or we see its `collected`. */
    atomic_store(&slot->waiting, 1);
    for (uint32_t seen; (seen = atomic_load(&slot->collected)) != end;)
        if (!accountant_await(control, &slot->collected, seen))
            break;
    atomic_store(&slot->waiting, 0);
}

void pipe_send_batch(struct wire_control *control, struct wire_slot *slot, uint32_t slot_number,
                     struct pipe_packet *room)
{
    int saved_errno = errno;
    /* Sequentially consistent: either pipe_surrender sees us, or we see that the pipe is gone. */
    atomic_fetch_add(&writers, 1);
    int fd = usable_pipe(control);
    bool sent = fd >= 0 && write_packets(control, fd, slot, slot_number, room);
    atomic_fetch_sub(&writers, 1);
    if (!sent)
        wait_until_collected(control, slot);
    errno = saved_errno;
}

void pipe_surrender(unsigned first, unsigned last)
{
    int fd = atomic_load_explicit(&pipe_fd, memory_order_relaxed);
    /* A child of vfork has our memory, but descriptors of its own. */
    if (fd < 0 || (unsigned)fd < first || (unsigned)fd > last || !tracing_own_control())
        return;
    int saved_errno = errno;
    fd = atomic_exchange(&pipe_fd, -1);
    for (unsigned waited_ms = 0; waited_ms < 1000 && atomic_load(&writers) > 0; waited_ms++)
        nap(1);
    close_if_ours(fd);
    errno = saved_errno;
}
