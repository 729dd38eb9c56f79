/* A job archives a little data each round. For one monthly file, archive_month asks for a far
 * stronger preset, whose tables make the peak.
 * pkg-config: liblzma */
#include "service.h"

#include <lzma.h>

static void pack(const char *text, size_t size, uint32_t preset)
{
    size_t room = lzma_stream_buffer_bound(size), used = 0;
    uint8_t *packed = malloc(room);
    if (lzma_easy_buffer_encode(preset, LZMA_CHECK_CRC32, NULL, (const uint8_t *)text, size, packed,
                                &used, room) != LZMA_OK)
        errx(1, "cannot pack");
    free(packed);
}

static void archive_day(const char *text)
{
    pack(text, 2000, 0);
}

static void archive_month(const char *text, size_t size)
{
    pack(text, size, 8);
}

int main(void)
{
    static char text[1 << 20];
    fill_with_text(text, sizeof text);
    for (long round = 0; has_work(round); round++) {
        archive_day(text + round);
        if (round == 400)
            archive_month(text, sizeof text);
    }
}
