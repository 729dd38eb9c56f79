/* The signal that stops threads for a scan, and that asks for one. It is glibc's for cancelling a
 * thread: the program can neither block it, nor handle it, nor see our handler. */
#ifndef BFM_SCAN_SIGNAL_H
#define BFM_SCAN_SIGNAL_H

#include <signal.h>
#include <stdbool.h>

#include "tracer/common/blocked_call.h"

typedef void scan_signal_handler(int number, siginfo_t *info, void *context);

/* Can be called again, to take the signal back after glibc has installed its own handler. */
bool scan_signal_install(scan_signal_handler *handler);

/* For the handler: true if the signal was glibc's, and has been passed on. */
bool scan_signal_pass_on(int number, siginfo_t *info, void *context);

bool scan_signal_send(int thread, struct blocked_call call);

#endif
