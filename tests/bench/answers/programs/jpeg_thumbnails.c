/* A service encodes thumbnails. jpeg_mem_dest allocates the output for the caller, and
 * encode_thumbnail never frees it. A large colour table is constant.
 * pkg-config: libjpeg */
#include "service.h"

#include <jpeglib.h>

#define SIDE 64

static unsigned char *load_colours(void)
{
    size_t size = 24 << 20;
    unsigned char *colours = malloc(size);
    for (size_t i = 0; i < size; i++)
        colours[i] = (unsigned char)(i * i >> 7);
    return colours;
}

static unsigned long encode_thumbnail(unsigned char *pixels)
{
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct encoder = {.err = jpeg_std_error(&errors)};
    unsigned char *encoded = NULL;
    unsigned long size = 0;
    jpeg_create_compress(&encoder);
    jpeg_mem_dest(&encoder, &encoded, &size);
    encoder.image_width = encoder.image_height = SIDE;
    encoder.input_components = 3;
    encoder.in_color_space = JCS_RGB;
    jpeg_set_defaults(&encoder);
    jpeg_start_compress(&encoder, TRUE);
    for (unsigned char *row = pixels; encoder.next_scanline < SIDE; row += (size_t)3 * SIDE)
        jpeg_write_scanlines(&encoder, &row, 1);
    jpeg_finish_compress(&encoder);
    jpeg_destroy_compress(&encoder);
    return size;
}

int main(void)
{
    unsigned char *colours = load_colours();
    unsigned long sent = 0;
    for (long round = 0; is_serving(round); round++)
        sent += encode_thumbnail(colours + round % 1000 * 4096);
    printf("%lu bytes\n", sent);
    free(colours);
}
