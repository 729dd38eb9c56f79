/* The accountants of one run, each of which connects when it starts and reports when it is done. */
#ifndef BFM_COMMAND_ROSTER_H
#define BFM_COMMAND_ROSTER_H

#include <poll.h>
#include <stddef.h>

#include "tracer/command/tally.h"

struct roster {
    struct pollfd *lines; /* the caller's descriptor, the listener, and then the accountants */
    bool *started;        /* for each line: its accountant has had an image to follow */
    size_t count;
    size_t capacity;
    struct program_end end; /* its pid is 0 while the program runs */
    struct tally *tally;
};

/* Listens under a new name, which it exports. Gives the descriptor. */
int roster_listen(void);

void roster_open(struct roster *roster, int listener, struct tally *tally);

/* Waits up to `timeout_ms` (-1: for ever), and passes any reports to the tally. True if `watched`
 * (-1: nothing) can be read. */
bool roster_wait(struct roster *roster, int watched, int timeout_ms);

/* Asks every accountant, present or yet to connect, for its last report. */
void roster_announce_end(struct roster *roster, int pid, int wait_status);

bool roster_is_empty(struct roster *roster);
void roster_close(struct roster *roster);

#endif
