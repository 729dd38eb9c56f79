/* A job compresses replies into a buffer of fixed size. When one does not fit, compress_reply gives
 * up without deflateEnd, and loses zlib's few large tables. That happens in one round of twenty.
 * pkg-config: zlib */
#include "service.h"

#include <zlib.h>

static char *render_reply(size_t size)
{
    char *reply = malloc(size);
    fill_with_text(reply, size);
    return reply;
}

static size_t compress_reply(char *reply, unsigned char *packed, unsigned room)
{
    z_stream stream = {.next_in = (Bytef *)reply, .next_out = packed, .avail_out = room};
    stream.avail_in = (unsigned)strlen(reply);
    deflateInit(&stream, Z_BEST_SPEED);
    if (deflate(&stream, Z_FINISH) != Z_STREAM_END)
        return 0;
    deflateEnd(&stream);
    return stream.total_out;
}

int main(void)
{
    static unsigned char packed[8192];
    size_t sent = 0;
    for (long round = 0; has_work(round); round++) {
        char *reply = render_reply(rand() % 20 ? 6000 : 40000);
        size_t size = compress_reply(reply, packed, sizeof packed);
        sent += size ? size : strlen(reply);
        free(reply);
    }
    printf("%zu bytes sent\n", sent);
}
