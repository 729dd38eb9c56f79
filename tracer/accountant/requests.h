/* Serves `bfm mark`, `pause`, `resume` and `scan`, for the process's user and for root. */
#ifndef BFM_ACCOUNTANT_REQUESTS_H
#define BFM_ACCOUNTANT_REQUESTS_H

#include <stdbool.h>

#include "tracer/accountant/recording.h"
#include "tracer/common/messages.h"

#define MAX_CLIENTS 8 /* any more wait in the listener's queue */

enum client_stage {
    CLIENT_CONNECTED,
    CLIENT_ASKED,
    CLIENT_AWAITS_SCAN,
};

struct control_client {
    int socket;
    enum client_stage stage;
    uint64_t asked_ns;
    uint64_t scans_ended; /* when it asked */
    uint64_t scans_completed;
    struct control_request request;
};

struct requests {
    int listener;      /* -1: none */
    bool name_is_held; /* by the accountant of the previous image, which is about to let go */
    uint64_t signalled_ns;
    unsigned signals_sent;
    int client_count;
    struct control_client clients[MAX_CLIENTS];
};

void requests_open(struct requests *requests, struct recording *recording);

/* Requests are received before a round and served after it, so that an answer covers all that the
 * program had done when it was asked. Serving fails if the trace cannot be written. */
void requests_receive(struct requests *requests, struct recording *recording);
bool requests_serve(struct requests *requests, struct recording *recording);

/* Tells those who still wait the `reason` (NULL: nothing), and stops listening. */
void requests_close(struct requests *requests, const char *reason);

#endif
