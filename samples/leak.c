/* A true leak. A server forgets the decoded token whenever it turns a request away.
 * Guilty: decode_token. */
#include <stdbool.h>

#include "samples/sample.h"

enum {
    BATCHES = 300,
    REQUESTS_PER_BATCH = 1000,
    ACCOUNTS = 40000,
    PROFILE_BYTES = 400
};

static char *profiles[ACCOUNTS];

static void load_profiles(void)
{
    for (uint32_t account = 0; account < ACCOUNTS; account++) {
        profiles[account] = xmalloc(PROFILE_BYTES);
        read_text(profiles[account], PROFILE_BYTES, account);
    }
}

static char *decode_token(uint64_t *random, uint32_t account)
{
    size_t size = 200 + random_below(random, 400);
    char *token = xmalloc(size);
    bool expired = random_below(random, 5) == 0;
    read_text(token, size, account + expired);
    return token;
}

static size_t handle_request(uint64_t *random)
{
    uint32_t account = random_below(random, ACCOUNTS);
    char *token = decode_token(random, account);
    if (strncmp(token, profiles[account], 100) != 0)
        return 0; /* the bug: this path does not free the token */
    size_t sent = strlen(token) + strlen(profiles[account]);
    free(token);
    return sent;
}

int main(void)
{
    uint64_t random = 1;
    size_t sent = 0;
    load_profiles();
    for (int batch = 0; batch < BATCHES; batch++) {
        wait_for_input(5);
        for (int request = 0; request < REQUESTS_PER_BATCH; request++)
            sent += handle_request(&random);
    }
    for (int account = 0; account < ACCOUNTS; account++)
        free(profiles[account]);
    printf("served %d requests, sent %zu bytes\n", BATCHES * REQUESTS_PER_BATCH, sent);
    return 0;
}
