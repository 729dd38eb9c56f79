#include "tracer/symbols/section.h"

#include <lzma.h>
#include <stdio.h>
#include <stdlib.h>
#include <zstd.h>

/* libelf knows this kind from 0.189 on, and then only if it was built to. */
#define COMPRESSED_BY_ZSTD 2

#define XZ_MOST_BYTES ((size_t)1 << 30)

/* Sizes come from the file here, so a want of memory means damage, and must not end the trace. */
static const struct section unreadable = {.is_unreadable = true};

Elf_Scn *section_find(Elf *elf, const char *name)
{
    size_t names;
    if (!elf || elf_getshdrstrndx(elf, &names) != 0)
        return NULL;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header) || header.sh_type == SHT_NOBITS || !header.sh_size)
            continue;
        const char *found = elf_strptr(elf, names, header.sh_name);
        if (found && strcmp(found, name) == 0)
            return section;
    }
    return NULL;
}

static struct section as_it_is(Elf_Scn *section)
{
    const Elf_Data *data = elf_getdata(section, NULL);
    return data && data->d_buf ? (struct section){.bytes = {data->d_buf, data->d_size}}
                               : unreadable;
}

static struct section inflate_zstd(struct bytes packed, uint64_t size)
{
    void *buffer = size <= PTRDIFF_MAX ? malloc((size_t)size) : NULL;
    if (buffer && ZSTD_decompress(buffer, (size_t)size, packed.data, packed.size) == size)
        return (struct section){.bytes = {buffer, (size_t)size}, .buffer = buffer};
    free(buffer);
    return unreadable;
}

static struct section contents(Elf *elf, Elf_Scn *section)
{
    GElf_Shdr header;
    GElf_Chdr compression;
    if (!gelf_getshdr(section, &header) || !(header.sh_flags & SHF_COMPRESSED))
        return as_it_is(section);
    if (!gelf_getchdr(section, &compression))
        return unreadable;
    if (compression.ch_type != COMPRESSED_BY_ZSTD)
        return elf_compress(section, 0, 0) < 0 ? unreadable : as_it_is(section);
    size_t header_bytes = gelf_fsize(elf, ELF_T_CHDR, 1, EV_CURRENT);
    return inflate_zstd(bytes_from(as_it_is(section).bytes, header_bytes), compression.ch_size);
}

struct section section_read(Elf *elf, const char *name)
{
    Elf_Scn *section = section_find(elf, name);
    if (section)
        return contents(elf, section);
    char old_name[64];
    (void)snprintf(old_name, sizeof old_name, ".z%s", name + 1);
    if (!(section = section_find(elf, old_name)))
        return (struct section){0};
    elf_compress_gnu(section, 0, 0); /* which also fails if it has been done before */
    return as_it_is(section);
}

static struct section inflate_xz(struct bytes packed)
{
    lzma_stream stream = LZMA_STREAM_INIT;
    lzma_ret result = lzma_stream_decoder(&stream, XZ_MOST_BYTES, 0);
    stream.next_in = packed.data;
    stream.avail_in = packed.size;
    uint8_t *buffer = NULL, *larger;
    for (size_t room = 1 << 16; result == LZMA_OK && !stream.avail_out && room <= XZ_MOST_BYTES &&
                                (larger = realloc(buffer, room));
         room *= 2) {
        buffer = larger;
        stream.next_out = buffer + stream.total_out;
        stream.avail_out = room - (size_t)stream.total_out;
        result = lzma_code(&stream, LZMA_FINISH);
    }
    size_t size = (size_t)stream.total_out;
    lzma_end(&stream);
    if (result == LZMA_STREAM_END)
        return (struct section){.bytes = {buffer, size}, .buffer = buffer};
    free(buffer);
    return unreadable;
}

struct section section_read_xz(Elf *elf, const char *name)
{
    Elf_Scn *section = section_find(elf, name);
    return section ? inflate_xz(as_it_is(section).bytes) : (struct section){0};
}

void section_free(struct section *section)
{
    free(section->buffer);
    *section = (struct section){0};
}
