#include "tests/tracer/ledger/loaded.h"

#include <dirent.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static void keep_table(const struct table_view *view, void *context)
{
    struct loaded *trace = context;
    struct loaded_table *table = &trace->tables[view->kind];
    const struct column_layout *layouts = table_layouts[view->kind].columns;
    for (size_t i = 0; i < MAX_COLUMNS && layouts[i].name; i++) {
        char **texts = layouts[i].encoding == ENCODING_TEXT ? read_texts(view, i) : NULL;
        uint64_t *numbers = texts ? NULL : read_integers(view, i);
        for (size_t row = 0; row < view->rows; row++) {
            *vector_add(&table->columns[i]) = texts ? trace->texts.count : numbers[row];
            if (texts)
                *vector_add(&trace->texts) = copy_text(texts[row]);
        }
        free(texts);
        free(numbers);
    }
    table->rows += view->rows;
}

struct loaded *load_prefix(const char *path, size_t size)
{
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    uint8_t *bytes = allocate_zeroed(size, 1);
    assert_int_equal(fread(bytes, 1, size, file), size);
    (void)fclose(file);
    struct loaded *trace = allocate_zeroed(1, sizeof *trace);
    trace->size = size;
    trace->reading = read_trace(bytes, size, keep_table, trace);
    free(bytes);
    return trace;
}

struct loaded *load(const char *path)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    struct loaded *trace = load_prefix(path, (size_t)status.st_size);
    assert_int_equal(trace->reading.condition, TRACE_WHOLE);
    return trace;
}

void unload(struct loaded *trace)
{
    for (size_t kind = 0; kind < TABLE_COUNT; kind++)
        for (size_t i = 0; i < MAX_COLUMNS; i++)
            vector_free(&trace->tables[kind].columns[i]);
    for (size_t i = 0; i < trace->texts.count; i++)
        free(trace->texts.items[i]);
    vector_free(&trace->texts);
    free(trace);
}

uint64_t cell(const struct loaded *trace, enum table_kind kind, size_t row, const char *column)
{
    assert_true(row < trace->tables[kind].rows);
    const struct column_layout *layouts = table_layouts[kind].columns;
    for (size_t i = 0; i < MAX_COLUMNS && layouts[i].name; i++)
        if (strcmp(layouts[i].name, column) == 0)
            return trace->tables[kind].columns[i].items[row];
    fail_msg("no column %s", column);
    return 0;
}

const char *text_cell(const struct loaded *trace, enum table_kind kind, size_t row,
                      const char *column)
{
    return trace->texts.items[cell(trace, kind, row, column)];
}

const char *info(const struct loaded *trace, const char *key)
{
    for (size_t row = trace->tables[TABLE_INFO].rows; row-- > 0;)
        if (strcmp(text_cell(trace, TABLE_INFO, row, "key"), key) == 0)
            return text_cell(trace, TABLE_INFO, row, "value");
    return NULL;
}

uint64_t info_number(const struct loaded *trace, const char *key)
{
    const char *value = info(trace, key);
    return value ? strtoull(value, NULL, 10) : 0;
}

uint64_t site_of(const struct loaded *trace, uint64_t chain)
{
    if (chain == 0)
        return TOTAL;
    uint64_t location = cell(trace, TABLE_NODES, chain - 1, "location");
    return location ? cell(trace, TABLE_LOCATIONS, location - 1, "address") : UINT64_MAX;
}

static bool is_row_of(const struct loaded *trace, enum table_kind kind, size_t row,
                      enum memory memory, uint64_t site)
{
    return (kind == TABLE_LOST || cell(trace, kind, row, "memory") == memory) &&
           site_of(trace, cell(trace, kind, row, "chain")) == site;
}

uint64_t figure(const struct loaded *trace, enum table_kind kind, enum memory memory, uint64_t site,
                const char *column)
{
    for (size_t row = trace->tables[kind].rows; row-- > 0;)
        if (is_row_of(trace, kind, row, memory, site))
            return cell(trace, kind, row, column);
    return 0;
}

uint64_t bytes_at_mark(const struct loaded *trace, uint64_t mark, uint64_t site)
{
    for (size_t row = trace->tables[TABLE_MARKED].rows; row-- > 0;)
        if (cell(trace, TABLE_MARKED, row, "mark") <= mark &&
            is_row_of(trace, TABLE_MARKED, row, MEMORY_HEAP, site))
            return cell(trace, TABLE_MARKED, row, "bytes");
    return 0;
}

int make_directory(void **state)
{
    const char *parent = getenv("TMPDIR");
    *state = format_text("%s/bfm-ledger-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(*state) ? 0 : -1;
}

static size_t visit_files(const char *path, bool removes)
{
    DIR *directory = opendir(path);
    size_t count = 0;
    for (const struct dirent *entry; directory && (entry = readdir(directory));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            count += !removes || unlinkat(dirfd(directory), entry->d_name, 0) == 0;
    if (directory)
        closedir(directory);
    return count;
}

size_t count_files(const char *directory)
{
    return visit_files(directory, false);
}

int remove_directory(void **state)
{
    visit_files(*state, true);
    int result = rmdir(*state);
    free(*state);
    return result;
}

struct feed *start(void **state, enum wire_mode mode)
{
    struct image image = feed_image(*state, mode);
    image.is_surveyed = false;
    return feed_open(&image);
}

struct feed *start_surveyed(void **state, enum wire_mode mode)
{
    struct image image = feed_image(*state, mode);
    return feed_open(&image);
}

struct feed *start_with_budget(void **state, uint64_t budget)
{
    struct image image = feed_image(*state, WIRE_MODE_EXACT);
    image.max_trace_bytes = budget;
    return feed_open(&image);
}

struct loaded *finish(struct feed *feed)
{
    feed_finish(feed);
    struct loaded *trace = load(feed_path(feed));
    feed_close(feed);
    return trace;
}
