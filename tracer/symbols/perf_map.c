#include "tracer/symbols/perf_map.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PAGE_BITS     14
#define LARGEST_PIECE (UINT64_C(64) << 20)
#define MOST_PAGES    (1 << 18)
#define TAIL_BYTES    64

void perf_map_open(struct perf_map *map, const char *path, uint64_t start_unix_us)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    if (fd < 0)
        return;
    struct stat file;
    /* A file's time is coarser than the clock, on some file systems by a second. */
    if (fstat(fd, &file) == 0 && S_ISREG(file.st_mode) && file.st_uid == geteuid() &&
        (uint64_t)file.st_mtime + 1 >= start_unix_us / 1000000)
        *map = (struct perf_map){.is_open = true, .fd = fd};
    else
        close(fd);
}

static uint64_t page_key(uint64_t address)
{
    return (address >> PAGE_BITS) + 1;
}

static void add_to_page(struct perf_map *map, uint64_t key, struct code_piece piece)
{
    if (map->pages.count == MOST_PAGES && !map_find(&map->page_numbers, key))
        return;
    uint64_t *number = map_at(&map->page_numbers, key);
    if (!*number) {
        *vector_add(&map->pages) = (struct code_page){0};
        *number = map->pages.count;
    }
    struct code_page *page = &map->pages.items[*number - 1];
    size_t kept = 0;
    for (size_t i = 0; i < page->pieces.count; i++)
        if (page->pieces.items[i].end <= piece.start || page->pieces.items[i].start >= piece.end)
            page->pieces.items[kept++] = page->pieces.items[i];
    page->pieces.count = kept;
    *vector_add(&page->pieces) = piece;
}

/* `line` lies at the map's offset. One of another form is passed over. */
static void add_line(struct perf_map *map, const char *line)
{
    char *after_start, *name;
    uint64_t start = strtoull(line, &after_start, 16), size = strtoull(after_start, &name, 16);
    if (*name != ' ' || size == 0 || size > LARGEST_PIECE || start + size < start)
        return;
    struct code_piece piece = {start, start + size, map->offset + (uint64_t)(name + 1 - line)};
    for (uint64_t key = page_key(piece.start); key <= page_key(piece.end - 1); key++)
        add_to_page(map, key, piece);
}

/* A line without its end is still being written, and is left for the next time. */
static bool read_lines(struct perf_map *map)
{
    char text[16 * PERF_MAP_LINE_BYTES];
    ssize_t bytes = pread(map->fd, text, sizeof text, (off_t)map->offset);
    char *line = text, *stop = text + MAX_OF(bytes, 0);
    while (line < stop) {
        char *end = memchr(line, '\n', (size_t)(stop - line));
        if (!end && (size_t)(stop - line) < sizeof text)
            break;
        char *last = end ? end : stop - 1;
        *last = '\0';
        if (!map->skips_line)
            add_line(map, line);
        map->skips_line = !end;
        map->offset += (uint64_t)(last + 1 - line);
        line = last + 1;
    }
    return line > text;
}

static uint64_t hash_of_tail(const struct perf_map *map)
{
    char tail[TAIL_BYTES + 1] = "";
    size_t bytes = (size_t)MIN_OF(map->offset, TAIL_BYTES);
    return pread(map->fd, tail, bytes, (off_t)(map->offset - bytes)) > 0 ? hash_text(tail) : 0;
}

static void start_over(struct perf_map *map)
{
    for (size_t i = 0; i < map->pages.count; i++)
        vector_free(&map->pages.items[i].pieces);
    vector_free(&map->pages);
    map_free(&map->page_numbers);
    *map = (struct perf_map){.is_open = map->is_open, .fd = map->fd};
}

bool perf_map_update(struct perf_map *map)
{
    if (!map->is_open)
        return false;
    if (hash_of_tail(map) != map->tail_hash)
        start_over(map);
    if (!read_lines(map))
        return false;
    while (read_lines(map)) {
    }
    map->tail_hash = hash_of_tail(map);
    return true;
}

const struct code_piece *perf_map_find(const struct perf_map *map, uint64_t address)
{
    const struct map_entry *number = map_find(&map->page_numbers, page_key(address));
    const struct code_page *page = number ? &map->pages.items[number->value - 1] : NULL;
    for (size_t i = 0; page && i < page->pieces.count; i++)
        if (page->pieces.items[i].start <= address && address < page->pieces.items[i].end)
            return &page->pieces.items[i];
    return NULL;
}

void perf_map_read_name(const struct perf_map *map, const struct code_piece *piece,
                        char name[PERF_MAP_LINE_BYTES])
{
    ssize_t bytes = pread(map->fd, name, PERF_MAP_LINE_BYTES - 1, (off_t)piece->name_offset);
    name[MAX_OF(bytes, 0)] = '\0';
    name[strcspn(name, "\n")] = '\0';
}

void perf_map_close(struct perf_map *map)
{
    start_over(map);
    if (map->is_open)
        close(map->fd);
    map->is_open = false;
}
