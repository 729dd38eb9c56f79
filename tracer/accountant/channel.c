#include "tracer/accountant/channel.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "libbfm/assert.h"
#include "tracer/common/clock.h"
#include "tracer/common/sockets.h"

/* Pipe pages count against a limit for each user, beyond which the program's own pipes shrink. */
#define MAX_PIPE_BYTES ((size_t)512 << 10)

/* More than one, since a signal to the accountant rings too. */
#define RINGS_THAT_SHOW_LIFE 4

_Static_assert(sizeof(pthread_mutex_t) <= sizeof(((struct wire_control *)0)->life), "life");

void futex_wake_all(_Atomic uint32_t *futex)
{
    syscall(SYS_futex, futex, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

void futex_publish(_Atomic uint32_t *futex, uint32_t value)
{
    atomic_store(futex, value);
    futex_wake_all(futex);
}

/* An image that has moved to another IPC namespace names ids that here mean nothing, or somebody
 * else's memory. `creator` is 0 for segment 0, of which the contents tell more. */
static bool could_be_ours(const struct shmid_ds *status, uint32_t segment, int creator)
{
    size_t bytes = (size_t)WIRE_SLOTS_IN_SEGMENT(segment) * WIRE_SLOT_BYTES;
    if (!(status->shm_perm.mode & SHM_DEST))
        return false;
    if (segment == 0)
        return status->shm_segsz >= WIRE_CONTROL_BYTES + bytes;
    /* In another pid namespace, the creator knows itself by another number. */
    return status->shm_segsz == bytes && (status->shm_cpid == creator || status->shm_nattch == 1);
}

static void *attach_segment(int id, uint32_t segment, int creator)
{
    struct shmid_ds status;
    if (shmctl(id, IPC_STAT, &status) != 0)
        return NULL;
    if (!could_be_ours(&status, segment, creator)) {
        errno = EINVAL;
        return NULL;
    }
    void *memory = shmat(id, NULL, 0);
    return (intptr_t)memory == -1 ? NULL : memory;
}

bool channel_attach(struct channel *channel, int id)
{
    char *memory = attach_segment(id, 0, 0);
    if (!memory)
        return false;
    if (atomic_load(&((struct wire_control *)memory)->life.word) != 0) {
        shmdt(memory);
        errno = EBUSY;
        return false;
    }
    *channel = (struct channel){
        .id = id,
        .control = (struct wire_control *)memory,
        .segments = {(struct wire_slot *)(memory + WIRE_CONTROL_BYTES)},
        .segment_count = 1,
        .pipe = -1,
    };
    return true;
}

void channel_detach(struct channel *channel)
{
    shmdt(channel->control);
    for (uint32_t segment = 1; segment < channel->segment_count; segment++)
        shmdt(channel->segments[segment]);
    close_descriptor(&channel->pipe);
    *channel = (struct channel){.pipe = -1};
}

void channel_take_life(struct channel *channel)
{
    pthread_mutex_t *life = (pthread_mutex_t *)&channel->control->life;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(life, &attributes);
    pthread_mutexattr_destroy(&attributes);
    pthread_mutex_lock(life);
    atomic_store(&channel->control->accountant_pid, getpid());
    futex_publish(&channel->control->segments_attached, channel->segment_count);
}

/* A segment also vanishes with its image. But one that rings on is alive, and waits for us. */
static void note_missing_segment(struct channel *channel)
{
    uint32_t rung = atomic_load(&channel->control->doorbell);
    if (!channel->misses_segment)
        channel->rung_at_miss = rung;
    channel->misses_segment = true;
    if (rung - channel->rung_at_miss >= RINGS_THAT_SHOW_LIFE)
        errno = ENXIO;
}

bool channel_follow_segments(struct channel *channel)
{
    struct wire_control *control = channel->control;
    /* Acquires the ids. */
    uint32_t count = atomic_load_explicit(&control->segment_count, memory_order_acquire);
    while (channel->segment_count < count && channel->segment_count < WIRE_MAX_SEGMENTS) {
        uint32_t segment = channel->segment_count;
        channel->segments[segment] =
            attach_segment(control->segment_ids[segment], segment, atomic_load(&control->pid));
        if (!channel->segments[segment]) {
            if (errno == EINVAL || errno == EIDRM)
                note_missing_segment(channel);
            return false;
        }
        futex_publish(&control->segments_attached, ++channel->segment_count);
    }
    return true;
}

uint32_t channel_slot_count(const struct channel *channel)
{
    uint32_t attached = WIRE_SLOTS_IN_SEGMENT(channel->segment_count) - WIRE_SLOTS_IN_SEGMENT(0);
    uint32_t used = atomic_load(&channel->control->slot_count);
    return used < attached ? used : attached;
}

struct wire_slot *channel_slot(const struct channel *channel, uint32_t index)
{
    uint32_t segment = 0;
    while (index >= WIRE_SLOTS_IN_SEGMENT(segment))
        index -= WIRE_SLOTS_IN_SEGMENT(segment++);
    ASSERT(segment < channel->segment_count);
    return &channel->segments[segment][index];
}

static bool is_our_pipe(const struct channel *channel, const struct stat *file)
{
    return S_ISFIFO(file->st_mode) && file->st_ino == channel->control->pipe_inode;
}

void channel_open_pipe(struct channel *channel, int proc_directory)
{
    char name[32];
    snprintf(name, sizeof name, "fd/%d", channel->control->pipe_fd);
    /* The number may by now be a file of the program's, which even opening could disturb. */
    struct stat file;
    if (fstatat(proc_directory, name, &file, 0) != 0 || !is_our_pipe(channel, &file))
        return;
    channel->pipe = openat(proc_directory, name, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (channel->pipe < 0 || fstat(channel->pipe, &file) != 0 || !is_our_pipe(channel, &file)) {
        close_descriptor(&channel->pipe);
        return;
    }
    channel->pipe_capacity = (size_t)fcntl(channel->pipe, F_GETPIPE_SZ);
    futex_publish(&channel->control->pipe_ready, 1);
}

void channel_grow_pipe(struct channel *channel)
{
    if (channel->pipe < 0 || channel->pipe_capacity >= MAX_PIPE_BYTES)
        return;
    int capacity = fcntl(channel->pipe, F_SETPIPE_SZ, (int)channel->pipe_capacity * 2);
    if (capacity > 0)
        channel->pipe_capacity = (size_t)capacity;
}

bool channel_is_deserted(const struct channel *channel)
{
    struct shmid_ds status;
    return shmctl(channel->id, IPC_STAT, &status) != 0 || status.shm_nattch <= 1;
}

void channel_wait(const struct channel *channel, uint32_t rung, uint64_t timeout_ns)
{
    /* The system call takes longs, whatever the size of time_t. */
    long timeout[2] = {(long)(timeout_ns / SECOND), (long)(timeout_ns % SECOND)};
    syscall(SYS_futex, &channel->control->doorbell, FUTEX_WAIT, rung, timeout, NULL, 0);
}

void channel_fail(struct channel *channel, const char *failure)
{
    struct wire_control *control = channel->control;
    snprintf(control->failure, sizeof control->failure, "%s", failure);
    futex_publish(&control->state, WIRE_FAILED);
    futex_wake_all(&control->segments_attached);
    for (uint32_t index = 0, count = channel_slot_count(channel); index < count; index++)
        futex_wake_all(&channel_slot(channel, index)->collected);
}
