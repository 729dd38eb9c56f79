/* Seeded fuzzing of the event parser and the trace reader. BFM_FUZZ_ROUNDS makes it longer. */
#include <unistd.h>
#include <zstd.h>

#include "tests/tracer/ledger/loaded.h"
#include "tracer/symbolize/names.h"

static uint64_t rounds(void)
{
    const char *wanted = getenv("BFM_FUZZ_ROUNDS");
    return wanted ? strtoull(wanted, NULL, 10) : 150;
}

static void add_random_event(struct feed *feed, uint64_t *seed)
{
    enum wire_kind kind = 1 + (enum wire_kind)random_below(seed, WIRE_STACK_END);
    uint64_t address = 16 * (1 + random_below(seed, 8)), size = random_below(seed, 20000);
    if (kind == WIRE_ALLOC || kind == WIRE_MAP || kind == WIRE_POOL_ALLOC ||
        kind == WIRE_BAD_FREE || kind == WIRE_STACK) {
        feed_block(feed, kind, address, size, 2 + (uint32_t)random_below(seed, 5));
    } else if (kind == WIRE_CLOCK) {
        feed_wait(feed, size);
    } else if (kind == WIRE_MARK) {
        feed_mark(feed, "mark");
    } else if (kind == WIRE_MODULE) {
        struct wire_module *module = feed_event(feed, kind, sizeof *module + 8);
        module->id = 1 + (uint32_t)random_below(seed, 3);
        module->build_id_bytes = 20;
        memcpy(module->path, "lib.so", sizeof "lib.so");
    } else if (kind != WIRE_FORK) {
        struct wire_layers *words = feed_event(feed, kind, sizeof *words);
        words->records = kind == WIRE_LOCATION ? 2 | random_below(seed, 3) << 32 : address;
        words->large = size;
        words->free = 16;
        if (kind == WIRE_LOST_LINK)
            words->large = 16 * (1 + random_below(seed, 8));
    }
}

static void damage(unsigned char *bytes, size_t count, uint64_t *seed)
{
    static const unsigned char edges[] = {0, 1, 8, 0x7f, 0x80, 0xff};
    for (uint64_t left = random_below(seed, 4); count && left > 0; left--) {
        size_t at = (size_t)random_below(seed, count), length = 1u << random_below(seed, 4);
        int value = random_below(seed, 2) ? edges[random_below(seed, sizeof edges)]
                                          : (int)random_below(seed, 256);
        memset(bytes + at, value, MIN_OF(length, count - at));
    }
}

/* The copy is exactly as long as the batch, so that AddressSanitizer sees a read beyond it. */
static bool apply_damaged(struct feed *feed, uint64_t *seed)
{
    feed->depth = 0;
    for (int i = 0; i < 12; i++)
        add_random_event(feed, seed);
    size_t bytes = random_below(seed, 8) ? feed->bytes : 8 * random_below(seed, feed->bytes / 8);
    unsigned char *copy = memcpy(allocate_zeroed(bytes, 1), feed->batch, bytes);
    damage(copy, bytes, seed);
    bool accepted = ledger_apply(feed->ledger, (uint32_t)random_below(seed, 3), copy, bytes);
    free(copy);
    feed->bytes = 0;
    return accepted;
}

static void damaged_events_give_an_error_or_a_valid_trace_and_never_a_crash(void **state)
{
    uint64_t accepted = 0, refused = 0;
    for (uint64_t round = 0, seed = 1; round < rounds(); round++) {
        struct feed *feed = start_surveyed(state, (enum wire_mode)(round % 3));
        for (int batch = 1; batch <= 100; batch++) {
            if (apply_damaged(feed, &seed))
                accepted++;
            else
                refused += strstr(ledger_error(feed->ledger), "received") != NULL;
            if (batch % 60 == 0)
                feed_flush(feed);
        }
        feed_finish(feed);
        unload(load(feed_path(feed)));
        assert_int_equal(unlink(feed_path(feed)), 0);
        feed_close(feed);
    }
    assert_int_equal(accepted + refused, 100 * rounds());
    assert_true(accepted > 10 * rounds() && refused > 10 * rounds());
}

static void read_everything(const struct table_view *table, void *names)
{
    const struct column_layout *layouts = table_layouts[table->kind].columns;
    for (size_t i = 0; table->rows < 1000 && i < MAX_COLUMNS && layouts[i].name; i++)
        free(layouts[i].encoding == ENCODING_TEXT ? (void *)read_texts(table, i)
                                                  : (void *)read_integers(table, i));
    if (table->rows < 1000)
        names_read(table, names);
}

static struct encoder sample_chunk(void)
{
    struct encoder encoder = {0};
    for (uint64_t i = 1; i <= 5; i++) {
        ADD_ROW(&encoder, TABLE_STRINGS, .text = encoder_text(&encoder, "abcdef", i));
        ADD_ROW(&encoder, TABLE_MODULES, .path = i, .build_id = 6 - i);
        ADD_ROW(&encoder, TABLE_LOCATIONS, .module = i, .address = i << 20);
        ADD_ROW(&encoder, TABLE_SYMBOLS, .location = i, .function = i, .file = 1, .line = 1000 * i);
    }
    encoder_pack(&encoder, 0, TABLE_COUNT - 1);
    return encoder;
}

/* The damage is done before compression, or the checksum would keep it from the parser. */
static void damaged_tables_are_read_or_refused_and_never_crash_the_reader(void **state)
{
    (void)state;
    struct encoder encoder = sample_chunk();
    uint32_t raw = (uint32_t)encoder.content.count;
    uint64_t outcomes[TRACE_NEWER + 1] = {0};
    for (uint64_t round = 0, seed = 1; round < 20 * rounds(); round++) {
        uint8_t content[1024], file[2048] = TRACE_MAGIC, *chunk = file + TRACE_HEADER_BYTES;
        damage(memcpy(content, encoder.content.items, raw), raw, &seed);
        uint32_t stored =
            (uint32_t)ZSTD_compress(chunk + CHUNK_HEADER_BYTES, 1500, content, raw, 1);
        store_u32(file + TRACE_MAGIC_BYTES, TRACE_VERSION);
        store_u32(chunk, stored);
        store_u32(chunk + 4, raw);
        store_u32(chunk + 8, stored ^ raw ^ CHUNK_CHECK);
        struct names names = {0};
        size_t size = TRACE_HEADER_BYTES + CHUNK_HEADER_BYTES + stored;
        outcomes[read_trace(file, size, read_everything, &names).condition]++;
        names_free(&names);
    }
    assert_true(outcomes[TRACE_WHOLE] > rounds() && outcomes[TRACE_DAMAGED] > rounds());
    encoder_free(&encoder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(damaged_events_give_an_error_or_a_valid_trace_and_never_a_crash),
        cmocka_unit_test(damaged_tables_are_read_or_refused_and_never_crash_the_reader),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
