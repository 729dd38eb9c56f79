#include "tracer/command/connections.h"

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

int connections_listen(void)
{
    struct socket_name name;
    snprintf(name.text, sizeof name.text, "bfm/run/%d/%" PRIx64, getpid(), monotonic_ns());
    int listener = socket_listen(name.text);
    if (listener < 0)
        die(EXIT_USAGE, "cannot open a socket: %s", strerror(errno));
    setenv(RUN_SOCKET_VARIABLE, name.text, 1);
    return listener;
}

static bool add_line(struct connections *connections, int fd)
{
    if (connections->count == connections->capacity) {
        size_t capacity = 2 * connections->capacity + 16;
        struct pollfd *lines = reallocarray(connections->lines, capacity, sizeof *lines);
        connections->lines = lines ? lines : connections->lines;
        bool *started = reallocarray(connections->started, capacity, sizeof *started);
        connections->started = started ? started : connections->started;
        if (!lines || !started)
            return false;
        connections->capacity = capacity;
    }
    connections->started[connections->count] = false;
    connections->lines[connections->count++] = (struct pollfd){.fd = fd, .events = POLLIN};
    return true;
}

void connections_open(struct connections *connections, int listener, struct run_totals *totals)
{
    *connections = (struct connections){.totals = totals};
    if (!add_line(connections, -1) || !add_line(connections, listener))
        die(EXIT_USAGE, "out of memory");
}

static void accept_accountants(struct connections *connections)
{
    for (int fd; (fd = socket_accept_trusted(connections->lines[LISTENER].fd)) >= 0;) {
        if (!add_line(connections, fd))
            close(fd);
        else if (connections->end.pid != 0)
            socket_send(fd, &connections->end, sizeof connections->end);
    }
    /* Out of descriptors, the rest stay queued until an accountant has left. */
    connections->lines[LISTENER].events = errno == EMFILE || errno == ENFILE ? 0 : POLLIN;
}

static void terminate_texts(struct report *report)
{
    report->program[sizeof report->program - 1] = '\0';
    report->failure[sizeof report->failure - 1] = '\0';
    report->executable[sizeof report->executable - 1] = '\0';
    report->trace[sizeof report->trace - 1] = '\0';
}

/* False once the accountant has nothing more to say. */
static bool hear(struct connections *connections, size_t line)
{
    struct report report;
    enum receipt receipt = socket_receive(connections->lines[line].fd, &report, sizeof report);
    if (receipt == HUNG_UP)
        connections->totals->incomplete += connections->started[line];
    if (receipt != RECEIVED)
        return receipt == NOTHING_YET;
    terminate_texts(&report);
    totals_add(connections->totals, &report);
    connections->started[line] = true;
    return report.kind == REPORT_STARTED;
}

bool connections_wait(struct connections *connections, int watched, int timeout_ms)
{
    connections->lines[WATCHED].fd = watched;
    if (poll(connections->lines, connections->count, timeout_ms) <= 0)
        return false;
    for (size_t line = connections->count; line-- > FIRST_ACCOUNTANT;) {
        if (!connections->lines[line].revents || hear(connections, line))
            continue;
        close(connections->lines[line].fd);
        connections->lines[line] = connections->lines[--connections->count];
        connections->started[line] = connections->started[connections->count];
    }
    accept_accountants(connections);
    return connections->lines[WATCHED].revents != 0;
}

static void announce(const struct connections *connections, const struct program_news *news)
{
    for (size_t line = FIRST_ACCOUNTANT; line < connections->count; line++)
        socket_send(connections->lines[line].fd, news, sizeof *news);
}

void connections_announce_stop(struct connections *connections, int signal)
{
    announce(connections, &(struct program_news){MESSAGE_VERSION, 0, 0, signal});
}

void connections_announce_end(struct connections *connections, int pid, int wait_status)
{
    connections->end = (struct program_news){MESSAGE_VERSION, pid, wait_status, 0};
    announce(connections, &connections->end);
}

bool connections_is_empty(struct connections *connections)
{
    accept_accountants(connections);
    return connections->count == FIRST_ACCOUNTANT;
}

void connections_close(struct connections *connections)
{
    for (size_t line = LISTENER; line < connections->count; line++)
        close(connections->lines[line].fd);
    free(connections->lines);
    free(connections->started);
}
