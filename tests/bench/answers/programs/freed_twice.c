/* A job unpacks uploads. Late in the run one is damaged: parse_header frees the buffer as it fails,
 * and handle_upload frees it again.
 * pkg-config: zlib */
#include "service.h"

#include <zlib.h>

#define UPLOAD_BYTES 900

static bool parse_header(unsigned char *upload, unsigned long checksum)
{
    if (crc32(0, upload, UPLOAD_BYTES) == checksum)
        return true;
    free(upload);
    return false;
}

static void handle_upload(bool damaged)
{
    unsigned char *upload = malloc(UPLOAD_BYTES);
    fill_with_text((char *)upload, UPLOAD_BYTES);
    unsigned long checksum = crc32(0, upload, UPLOAD_BYTES);
    upload[0] ^= damaged;
    /* The compiler must not see that both free the same block. */
    unsigned char *volatile lent = upload;
    if (parse_header(lent, checksum))
        puts((char *)upload);
    free(upload);
    use(NULL);
}

int main(void)
{
    for (long round = 0; has_work(round); round++)
        for (int i = 0; i < 10; i++)
            handle_upload(round == ROUNDS / 3);
}
