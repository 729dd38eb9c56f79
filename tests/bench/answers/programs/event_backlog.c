/* A feed sends quotes to eight subscribers. One of them has stopped reading, and publish_quote
 * queues for it without limit. Nothing is lost. It is asked while it runs.
 * pkg-config: libevent */
#include "service.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <sys/socket.h>

#define SUBSCRIBERS 8
#define STALLED     5

static struct bufferevent *outputs[SUBSCRIBERS];

static void read_quotes(struct bufferevent *input, __attribute__((unused)) void *state)
{
    for (char *line; (line = evbuffer_readln(bufferevent_get_input(input), NULL, EVBUFFER_EOL_LF));)
        free(line);
}

static void subscribe(struct event_base *base, int number)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends))
        err(1, "socketpair");
    outputs[number] = bufferevent_socket_new(base, ends[0], 0);
    if (number != STALLED) {
        struct bufferevent *input = bufferevent_socket_new(base, ends[1], 0);
        bufferevent_setcb(input, read_quotes, NULL, NULL, NULL);
        bufferevent_enable(input, EV_READ);
    }
}

static void publish_quote(long round)
{
    char quote[800];
    fill_with_text(quote, sizeof quote);
    for (int i = 0; i < SUBSCRIBERS; i++)
        evbuffer_add_printf(bufferevent_get_output(outputs[i]), "%ld %s\n", round, quote);
}

int main(void)
{
    struct event_base *base = event_base_new();
    for (int i = 0; i < SUBSCRIBERS; i++)
        subscribe(base, i);
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 15; i++)
            publish_quote(round);
        event_base_loop(base, EVLOOP_NONBLOCK);
    }
}
