/* Makes `bfm run` transparent to signals: the program gets each one that was meant for it, once.
 *
 * A signal to the process group (Ctrl-C, `kill 0`, timeout) has reached the program by itself; one
 * to `bfm run` alone must be passed on. The two look the same, so a bystander, an idle process in
 * the group, is asked whether it has had the signal too. */
#ifndef BFM_COMMAND_RELAY_H
#define BFM_COMMAND_RELAY_H

#include <signal.h>
#include <stdbool.h>
#include <sys/types.h>

#include "tracer/command/connections.h"

#define BYSTANDER_NAME "bystander"

struct relay {
    sigset_t held;
    sigset_t inherited_mask;
    struct sigaction inherited_sigchld;
    int signals; /* readable when one has come, SIGCHLD included */
    int bystander_socket;
    pid_t bystander;
    pid_t program;
};

/* Before the program starts. The bystander wipes its copy of `arguments`, so that `pkill -f` does
 * not take it for us. */
void relay_start(struct relay *relay, char **arguments);

/* In the program's process, before the exec. */
void relay_restore_signals(const struct relay *relay);

/* Once `program` is set. The accountants hear of a request to stop before the program does. */
void relay_pass_on(struct relay *relay, struct connections *connections);
void relay_stop(struct relay *relay);

/* Once the program is gone: consumes the signals, and tells if one of them asks us to leave. */
bool relay_take_interrupt(struct relay *relay);

#endif
