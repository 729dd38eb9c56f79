/* A proxy's backend is down for a sixth of the run, early on. Meanwhile reconnect_backend tries
 * again and again, and loses the addresses of each failed try. The rest of the run is healthy.
 * SIGTERM kills it. The address is only parsed: nothing is sent. */
#include "service.h"

#include <netdb.h>

#define ROUTES 30000
#define RECENT 2000

static bool is_backend_up(long round)
{
    return round < ROUNDS / 6 || round >= ROUNDS / 3;
}

static bool reconnect_backend(long round)
{
    struct addrinfo *addresses, hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV};
    if (getaddrinfo("127.0.0.1", "8080", &hints, &addresses))
        errx(1, "the backend's address is malformed");
    if (!is_backend_up(round))
        return false;
    freeaddrinfo(addresses);
    return true;
}

static void load_routes(char **routes)
{
    for (int i = 0; i < ROUTES; i++)
        fill_with_text(routes[i] = malloc(400), 400);
}

static void log_request(const char *route)
{
    static char *recent[RECENT];
    static long count;
    char **slot = &recent[count++ % RECENT];
    free(*slot);
    *slot = strdup(route);
}

int main(void)
{
    static char *routes[ROUTES];
    bool connected = false;
    load_routes(routes);
    for (long round = 0; is_serving(round); round++) {
        connected &= is_backend_up(round);
        for (int i = 0; i < 150; i++) {
            if (!connected)
                connected = reconnect_backend(round);
            log_request(routes[rand() % ROUTES]);
        }
    }
}
