/* Fragmentation. A mail indexer reads a million headers and keeps the few that are flagged. The
 * survivors lie scattered over all the pages, which therefore cannot hold the attachments that
 * come next: the process stays far larger than its data.
 * Guilty: read_header. */
#include <stdbool.h>

#include "samples/sample.h"

enum {
    MESSAGES = 1000000,
    MESSAGES_PER_READ = 25000,
    ATTACHMENTS = 200,
    KEPT_ATTACHMENTS = 40
};
enum {
    ATTACHMENT_BYTES = 300000
};

struct header {
    struct header *next;
    bool flagged;
    char subject[119];
};

static struct header *read_header(uint64_t *random, struct header *next)
{
    struct header *header = xmalloc(sizeof *header);
    header->next = next;
    header->flagged = random_below(random, 12) == 0;
    read_text(header->subject, sizeof header->subject, random_below(random, 26));
    return header;
}

/* The remedy would be to decide before allocating, or to copy the survivors together. */
static size_t drop_unflagged(struct header **link)
{
    size_t kept = 0;
    while (*link) {
        struct header *header = *link;
        if (header->flagged) {
            link = &header->next;
            kept++;
        } else {
            *link = header->next;
            free(header);
        }
    }
    return kept;
}

static size_t index_attachments(void)
{
    char *recent[KEPT_ATTACHMENTS] = {0};
    size_t indexed = 0;
    for (uint32_t number = 0; number < ATTACHMENTS; number++) {
        char **attachment = &recent[number % KEPT_ATTACHMENTS];
        wait_for_input(6);
        free(*attachment);
        *attachment = xmalloc(ATTACHMENT_BYTES);
        read_text(*attachment, ATTACHMENT_BYTES, number);
        indexed += strlen(*attachment);
    }
    for (int slot = 0; slot < KEPT_ATTACHMENTS; slot++)
        free(recent[slot]);
    return indexed;
}

int main(void)
{
    uint64_t random = 1;
    struct header *headers = NULL;
    for (int message = 0; message < MESSAGES; message++) {
        if (message % MESSAGES_PER_READ == 0)
            wait_for_input(4);
        headers = read_header(&random, headers);
    }
    size_t flagged = drop_unflagged(&headers);
    printf("%zu flagged messages, %zu bytes indexed\n", flagged, index_attachments());
    while (headers) {
        struct header *next = headers->next;
        free(headers);
        headers = next;
    }
    return 0;
}
