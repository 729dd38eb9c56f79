/* A job decodes uploaded pictures, and keeps the latest 40. One upload in thirty is cut short. Then
 * libpng jumps to decode_picture's handler, which frees libpng's structures but not the pixels.
 * pkg-config: libpng */
#include "service.h"

#include <png.h>

#define SIDE 256
#define KEPT 40

static char upload[1 << 20];

static size_t encode_picture(void)
{
    static unsigned char pixels[SIDE * SIDE * 3];
    for (size_t i = 0; i < sizeof pixels; i++)
        pixels[i] = (unsigned char)(i / 3 % SIDE + i / 1000);
    png_image image = {.version = PNG_IMAGE_VERSION, .width = SIDE, .height = SIDE};
    image.format = PNG_FORMAT_RGB;
    png_alloc_size_t size = sizeof upload;
    if (!png_image_write_to_memory(&image, upload, &size, 0, pixels, 0, NULL))
        errx(1, "%s", image.message);
    return size;
}

static unsigned char *decode_picture(FILE *file)
{
    png_struct *reader = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL);
    png_info *info = png_create_info_struct(reader);
    if (setjmp(png_jmpbuf(reader))) {
        png_destroy_read_struct(&reader, &info, NULL);
        return NULL;
    }
    png_init_io(reader, file);
    png_read_info(reader, info);
    size_t stride = png_get_rowbytes(reader, info);
    unsigned char *pixels = malloc(stride * SIDE);
    for (int row = 0; row < SIDE; row++)
        png_read_row(reader, pixels + row * stride, NULL);
    png_destroy_read_struct(&reader, &info, NULL);
    return pixels;
}

int main(void)
{
    unsigned char *kept[KEPT] = {0};
    size_t size = encode_picture();
    for (long round = 0; has_work(round); round++) {
        FILE *file = fmemopen(upload, rand() % 30 ? size : size / 2, "r");
        free(kept[round % KEPT]);
        kept[round % KEPT] = decode_picture(file);
        fclose(file);
    }
    for (int i = 0; i < KEPT; i++)
        free(kept[i]);
}
