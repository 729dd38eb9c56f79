/* What a trace says of its image, and what the file is called. */
#ifndef BFM_LEDGER_IDENTITY_H
#define BFM_LEDGER_IDENTITY_H

#include <stdbool.h>

#include "tracer/common/image.h"

struct trace_identity {
    struct image image; /* with texts of its own */
    char *stem;         /* the trace's path, less a number and the extension */
    uint64_t start_unix_us;
    bool is_forked;
    uint64_t inherited_bytes;
};

void identity_init(struct trace_identity *identity, const struct image *image);
void identity_free(struct trace_identity *identity);

#endif
