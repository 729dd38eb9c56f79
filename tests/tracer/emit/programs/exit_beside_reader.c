/* Exits while a thread is in a call that no signal handler can restart. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Atomic pid_t reader;

static void *read_with_timeout(void *unused)
{
    int ends[2];
    char byte;
    struct timeval hour = {3600, 0};
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &hour, sizeof hour);
    reader = gettid();
    if (read(ends[0], &byte, 1) < 0)
        syscall(SYS_exit_group, 1);
    return unused;
}

static void wait_until_reader_sleeps(void)
{
    for (char state = 0; state != 'S'; sched_yield()) {
        char path[64];
        snprintf(path, sizeof path, "/proc/self/task/%d/stat", reader);
        FILE *file = fopen(path, "r");
        if (fscanf(file, "%*d %*s %c", &state) != 1)
            abort();
        fclose(file);
    }
}

/* Streams are flushed after the scan. This one gives the reader its turn. */
static ssize_t write_slowly(void *cookie, const char *text, size_t size)
{
    for (int i = 0; i < 100; i++)
        sched_yield();
    return size;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, read_with_timeout, NULL);
    while (!reader)
        sched_yield();
    wait_until_reader_sleeps();
    fputc('x', fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_slowly}));
    return 0;
}
