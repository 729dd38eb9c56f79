#include "tracer/command/roster.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/clock.h"
#include "tracer/common/sockets.h"
#include "tracer/common/text.h"

enum {
    WATCHED,
    LISTENER,
    FIRST_ACCOUNTANT
};

int roster_listen(void)
{
    struct socket_name name;
    snprintf(name.text, sizeof name.text, "bfm/run/%d/%" PRIx64, getpid(), monotonic_ns());
    int listener = socket_listen(name.text);
    if (listener < 0)
        die(EXIT_USAGE, "cannot open a socket: %s", strerror(errno));
    setenv(RUN_SOCKET_VARIABLE, name.text, 1);
    return listener;
}

static bool add_line(struct roster *roster, int fd)
{
    if (roster->count == roster->capacity) {
        size_t capacity = 2 * roster->capacity + 16;
        struct pollfd *lines = reallocarray(roster->lines, capacity, sizeof *lines);
        roster->lines = lines ? lines : roster->lines;
        bool *started = reallocarray(roster->started, capacity, sizeof *started);
        roster->started = started ? started : roster->started;
        if (!lines || !started)
            return false;
        roster->capacity = capacity;
    }
    roster->started[roster->count] = false;
    roster->lines[roster->count++] = (struct pollfd){.fd = fd, .events = POLLIN};
    return true;
}

void roster_open(struct roster *roster, int listener, struct tally *tally)
{
    *roster = (struct roster){.tally = tally};
    if (!add_line(roster, -1) || !add_line(roster, listener))
        die(EXIT_USAGE, "out of memory");
}

static void accept_accountants(struct roster *roster)
{
    for (int fd; (fd = socket_accept_trusted(roster->lines[LISTENER].fd)) >= 0;) {
        if (!add_line(roster, fd))
            close(fd);
        else if (roster->end.pid != 0)
            socket_send(fd, &roster->end, sizeof roster->end);
    }
    /* Out of descriptors, the rest stay queued until an accountant has left. */
    roster->lines[LISTENER].events = errno == EMFILE || errno == ENFILE ? 0 : POLLIN;
}

static void terminate_texts(struct report *report)
{
    report->program[sizeof report->program - 1] = '\0';
    report->failure[sizeof report->failure - 1] = '\0';
    report->executable[sizeof report->executable - 1] = '\0';
    report->trace[sizeof report->trace - 1] = '\0';
}

/* False once the accountant has nothing more to say. */
static bool hear(struct roster *roster, size_t line)
{
    struct report report;
    enum receipt receipt = socket_receive(roster->lines[line].fd, &report, sizeof report);
    if (receipt == HUNG_UP)
        roster->tally->incomplete += roster->started[line];
    if (receipt != RECEIVED)
        return receipt == NOTHING_YET;
    terminate_texts(&report);
    tally_add(roster->tally, &report);
    roster->started[line] = true;
    return report.kind == REPORT_STARTED;
}

bool roster_wait(struct roster *roster, int watched, int timeout_ms)
{
    roster->lines[WATCHED].fd = watched;
    if (poll(roster->lines, roster->count, timeout_ms) <= 0)
        return false;
    for (size_t line = roster->count; line-- > FIRST_ACCOUNTANT;) {
        if (!roster->lines[line].revents || hear(roster, line))
            continue;
        close(roster->lines[line].fd);
        roster->lines[line] = roster->lines[--roster->count];
        roster->started[line] = roster->started[roster->count];
    }
    accept_accountants(roster);
    return roster->lines[WATCHED].revents != 0;
}

void roster_announce_end(struct roster *roster, int pid, int wait_status)
{
    roster->end = (struct program_end){MESSAGE_VERSION, pid, wait_status};
    for (size_t line = FIRST_ACCOUNTANT; line < roster->count; line++)
        socket_send(roster->lines[line].fd, &roster->end, sizeof roster->end);
}

bool roster_is_empty(struct roster *roster)
{
    accept_accountants(roster);
    return roster->count == FIRST_ACCOUNTANT;
}

void roster_close(struct roster *roster)
{
    for (size_t line = LISTENER; line < roster->count; line++)
        close(roster->lines[line].fd);
    free(roster->lines);
    free(roster->started);
}
