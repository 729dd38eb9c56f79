#include "tracer/accountant/requests.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "tracer/accountant/permit.h"
#include "tracer/accountant/threads.h"
#include "tracer/common/clock.h"
#include "tracer/common/sockets.h"

#define SIGNAL_PERIOD (100 * MILLISECOND)
#define SCAN_PATIENCE (10 * SECOND) /* for it to begin; it may then take as long as it needs */

static struct socket_name own_name(const struct recording *recording)
{
    const struct traced_process *process = &recording->process;
    return socket_name_of_process(process->pid, process->at_start.start_ticks);
}

static void try_to_listen(struct requests *requests, struct recording *recording)
{
    requests->listener = socket_listen(own_name(recording).text);
    requests->name_is_held = requests->listener < 0 && errno == EADDRINUSE;
    if (requests->listener >= 0)
        socket_signal_input(requests->listener);
}

/* Without this, a predecessor that looks only after we too have ended could not know of the exec.
 */
static void tell_predecessor(const struct recording *recording)
{
    static const struct control_request request = {.version = MESSAGE_VERSION,
                                                   .kind = REQUEST_SUCCEED};
    int socket = socket_connect(own_name(recording).text);
    if (socket >= 0)
        socket_send(socket, &request, sizeof request);
    close_descriptor(&socket);
}

void requests_open(struct requests *requests, struct recording *recording)
{
    if (recording->process.directory < 0)
        return;
    try_to_listen(requests, recording);
    if (!requests->name_is_held)
        return;
    /* A forked image is the first of its process: whoever has the name came after it. */
    if (!recording->state.forked)
        tell_predecessor(recording);
    else if (channel_is_deserted(&recording->channel))
        recording->process.has_successor = true;
}

static void accept_clients(struct requests *requests)
{
    struct pollfd knock = {.fd = requests->listener, .events = POLLIN};
    while (requests->client_count < MAX_CLIENTS && poll(&knock, 1, 0) > 0) {
        int socket = socket_accept_trusted(requests->listener);
        if (socket < 0)
            return;
        socket_signal_input(socket);
        requests->clients[requests->client_count++] = (struct control_client){.socket = socket};
    }
}

static void drop_closed_clients(struct requests *requests)
{
    for (int i = requests->client_count; i-- > 0;)
        if (requests->clients[i].socket < 0)
            requests->clients[i] = requests->clients[--requests->client_count];
}

static void hear_client(struct recording *recording, struct control_client *client)
{
    enum receipt receipt = socket_receive(client->socket, &client->request, sizeof client->request);
    if (receipt == NOTHING_YET)
        return;
    if (receipt == RECEIVED && client->request.kind != REQUEST_SUCCEED) {
        client->request.name[sizeof client->request.name - 1] = '\0';
        client->stage = CLIENT_ASKED;
        return;
    }
    recording->process.has_successor |= receipt == RECEIVED;
    close_descriptor(&client->socket);
}

void requests_receive(struct requests *requests, struct recording *recording)
{
    if (requests->name_is_held)
        try_to_listen(requests, recording);
    accept_clients(requests);
    for (int i = 0; i < requests->client_count; i++)
        if (requests->clients[i].stage == CLIENT_CONNECTED)
            hear_client(recording, &requests->clients[i]);
    drop_closed_clients(requests);
}

static void answer(struct control_client *client, bool succeeded, const char *text)
{
    struct control_reply reply = {.version = MESSAGE_VERSION, .succeeded = succeeded};
    snprintf(reply.text, sizeof reply.text, "%s", text);
    socket_send(client->socket, &reply, sizeof reply);
    close_descriptor(&client->socket);
}

static bool flush_and_answer(struct recording *recording, struct control_client *client)
{
    if (!recording_flush(recording))
        return false;
    answer(client, true, ledger_outcome(recording->ledger).path);
    return true;
}

static void set_paused(struct recording *recording, bool paused)
{
    atomic_store(&recording->channel.control->paused, paused);
    if (recording->state.paused != paused)
        ledger_note_paused(recording_ledger(recording), recording->state.now_ns, paused);
    recording->state.paused = paused;
}

static void begin_scan(struct requests *requests, struct recording *recording,
                       struct control_client *client)
{
    if (!atomic_load(&recording->channel.control->scan_signal_ready)) {
        answer(client, false, "it cannot be scanned from outside: use `bfm run --leaks`");
        return;
    }
    if (scan_may_be_killed(&recording->process)) {
        answer(client, false, "its seccomp filter might kill it for a scan: turn its sandbox off");
        return;
    }
    client->stage = CLIENT_AWAITS_SCAN;
    client->asked_ns = recording->state.now_ns;
    client->scans_ended = recording->state.scans_ended;
    client->scans_completed = ledger_outcome(recording_ledger(recording)).scans;
    requests->signalled_ns = requests->signals_sent = 0;
    atomic_store(&recording->channel.control->scan_wanted, 1);
}

/* A thread that the signal finds inside the heap cannot scan, so it is sent until one can. */
static void urge_scan(struct requests *requests, struct recording *recording,
                      struct control_client *client)
{
    _Atomic uint32_t *wanted = &recording->channel.control->scan_wanted;
    uint64_t now_ns = recording->state.now_ns;
    if (!atomic_load(wanted) || now_ns - requests->signalled_ns < SIGNAL_PERIOD)
        return;
    requests->signalled_ns = now_ns;
    bool overdue = now_ns - client->asked_ns > SCAN_PATIENCE;
    /* At the last moment, since the signal would kill a new image. */
    if (channel_is_deserted(&recording->channel))
        return;
    if (!overdue && threads_ask_for_scan(&recording->process, requests->signals_sent++))
        return;
    atomic_store(wanted, 0);
    for (int i = 0; i < requests->client_count; i++)
        if (requests->clients[i].stage == CLIENT_AWAITS_SCAN)
            answer(&requests->clients[i], false,
                   overdue ? "it does not answer: is it stopped?" : "it cannot be signalled");
}

static bool follow_scan(struct requests *requests, struct recording *recording,
                        struct control_client *client)
{
    if (recording->state.scans_ended == client->scans_ended)
        urge_scan(requests, recording, client);
    else if (ledger_outcome(recording->ledger).scans > client->scans_completed)
        return flush_and_answer(recording, client);
    else
        answer(client, false, "the scan could not be completed: try again");
    return true;
}

static bool serve(struct requests *requests, struct recording *recording,
                  struct control_client *client)
{
    switch (client->request.kind) {
    case REQUEST_MARK:
        ledger_note_mark(recording_ledger(recording), recording->state.now_ns,
                         client->request.name);
        return flush_and_answer(recording, client);
    case REQUEST_PAUSE:
    case REQUEST_RESUME:
        set_paused(recording, client->request.kind == REQUEST_PAUSE);
        return flush_and_answer(recording, client);
    case REQUEST_SCAN:
        begin_scan(requests, recording, client);
        return true;
    default:
        answer(client, false, "its tracer is too old for this request");
        return true;
    }
}

bool requests_serve(struct requests *requests, struct recording *recording)
{
    for (int i = 0; i < requests->client_count; i++) {
        struct control_client *client = &requests->clients[i];
        if (client->stage == CLIENT_ASKED && !serve(requests, recording, client))
            return false;
        if (client->stage == CLIENT_AWAITS_SCAN && client->socket >= 0 &&
            !follow_scan(requests, recording, client))
            return false;
    }
    drop_closed_clients(requests);
    return true;
}

void requests_close(struct requests *requests, const char *reason)
{
    close_descriptor(&requests->listener);
    for (int i = 0; i < requests->client_count; i++) {
        if (reason)
            answer(&requests->clients[i], false, reason);
        close_descriptor(&requests->clients[i].socket);
    }
    requests->client_count = 0;
    requests->name_is_held = false;
}
