#include "tracer/accountant/threads.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tracer/common/blocked_call.h"
#include "tracer/common/containers/memory.h"
#include "tracer/common/sockets.h"

#define LOOKS_FOR_SLEEP 20 /* a millisecond apart */

static DIR *open_threads(const struct traced_process *process)
{
    int fd = openat(process->directory, "task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *threads = fd >= 0 ? fdopendir(fd) : NULL;
    if (!threads)
        close_descriptor(&fd);
    return threads;
}

/* The directory of the next thread that is alive, or -1. */
static int next_thread(DIR *threads)
{
    for (const struct dirent *entry; threads && (entry = readdir(threads));) {
        struct process_stat stat;
        int thread = entry->d_name[0] == '.' ? -1
                                             : openat(dirfd(threads), entry->d_name,
                                                      O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (thread >= 0 && procfs_stat(thread, &stat) && !stat.exiting)
            return thread;
        close_descriptor(&thread);
    }
    return -1;
}

/* Before Linux 5.9 only the mode is shown. */
static uint64_t filters_of(int directory, const char *status)
{
    uint64_t count = procfs_field(directory, status, "Seccomp_filters:");
    return count ? count : procfs_field(directory, status, "Seccomp:") != 0;
}

uint64_t threads_most_filters(const struct traced_process *process)
{
    uint64_t most = 0;
    DIR *threads = open_threads(process);
    for (int thread; (thread = next_thread(threads)) >= 0; close(thread)) {
        uint64_t filters = filters_of(thread, "status");
        most = MAX_OF(most, filters);
    }
    if (threads)
        closedir(threads);
    return most;
}

uint64_t own_filters(void)
{
    return filters_of(AT_FDCWD, "/proc/self/status");
}

/* The turns go round. */
static int open_thread(const struct traced_process *process, unsigned turn)
{
    DIR *threads = open_threads(process);
    if (!threads)
        return -1;
    unsigned count = 0;
    for (int thread; count <= turn && (thread = next_thread(threads)) >= 0; close(thread))
        count++;
    rewinddir(threads);
    for (unsigned passed = 0; count && passed < turn % count; passed++)
        close_descriptor(&(int){next_thread(threads)});
    int thread = next_thread(threads);
    closedir(threads);
    return thread;
}

/* A thread that runs may be about to sleep, in a call that could not be resumed. */
static struct blocked_call await_sleep(int thread)
{
    char text[BLOCKED_CALL_TEXT_BYTES];
    for (int looks = 1; procfs_read(thread, "syscall", text, sizeof text) && says_running(text) &&
                        looks < LOOKS_FOR_SLEEP;
         looks++)
        poll(NULL, 0, 1);
    return blocked_call_parse(text);
}

bool threads_ask_for_scan(const struct traced_process *process, unsigned turn)
{
    int thread = open_thread(process, turn);
    /* The last of its numbers is the one in its own pid namespace, which is ours. */
    int number = (int)procfs_field(thread, "status", "NSpid:");
    siginfo_t info = scan_signal_with(await_sleep(thread));
    close_descriptor(&thread);
    return process_signal_thread(process, number, &info);
}
