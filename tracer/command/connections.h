/* The accountants of one run, each of which connects when it starts and reports when it is done. */
#ifndef BFM_COMMAND_CONNECTIONS_H
#define BFM_COMMAND_CONNECTIONS_H

#include <poll.h>
#include <stddef.h>

#include "tracer/command/totals.h"

struct connections {
    struct pollfd *lines; /* the caller's descriptor, the listener, and then the accountants */
    bool *started;        /* for each line: its accountant has had an image to follow */
    size_t count;
    size_t capacity;
    struct program_news end; /* its pid is 0 while the program runs */
    struct run_totals *totals;
};

/* Listens under a new name, which it exports. Gives the descriptor. */
int connections_listen(void);

void connections_open(struct connections *connections, int listener, struct run_totals *totals);

/* Waits up to `timeout_ms` (-1: for ever), and passes any reports to the totals. True if `watched`
 * (-1: nothing) can be read. */
bool connections_wait(struct connections *connections, int watched, int timeout_ms);

/* Asks every accountant, present or yet to connect, for its last report. */
void connections_announce_end(struct connections *connections, int pid, int wait_status);

bool connections_is_empty(struct connections *connections);
void connections_announce_stop(struct connections *connections, int signal);
void connections_close(struct connections *connections);

#endif
