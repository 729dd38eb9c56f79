/* A trace read back into memory, and a directory to write it in. */
#ifndef BFM_TESTS_LOADED_H
#define BFM_TESTS_LOADED_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tests/tracer/common/random.h"
#include "tests/tracer/ledger/feed.h"
#include "tracer/format/reader.h"
#include "tracer/ledger/accounts/accounts.h"

#define TOTAL 0 /* as a site */

struct loaded_table {
    size_t rows;
    VECTOR(uint64_t) columns[MAX_COLUMNS]; /* a text is an index into `texts` */
};

struct loaded {
    struct read_result reading;
    size_t size;
    struct loaded_table tables[TABLE_COUNT];
    VECTOR(char *) texts;
};

struct loaded *load(const char *path);
struct loaded *load_prefix(const char *path, size_t bytes);
void unload(struct loaded *trace);

uint64_t cell(const struct loaded *trace, enum table_kind kind, size_t row, const char *column);
const char *text_cell(const struct loaded *trace, enum table_kind kind, size_t row,
                      const char *column);

/* NULL, or 0, if the key is missing. */
const char *info(const struct loaded *trace, const char *key);
uint64_t info_number(const struct loaded *trace, const char *key);

/* The address of a chain's innermost location: the feed's `site`. */
uint64_t site_of(const struct loaded *trace, uint64_t chain);

/* A column of the row that counts for this memory and site; 0 if there is none. */
uint64_t figure(const struct loaded *trace, enum table_kind kind, enum memory memory, uint64_t site,
                const char *column);

/* The bytes of a heap chain at a mark, numbered from 1. */
uint64_t bytes_at_mark(const struct loaded *trace, uint64_t mark, uint64_t site);

/* A test's state is the path of a directory of its own. */
int make_directory(void **state);
int remove_directory(void **state);
size_t count_files(const char *directory);
#define TEST(name) cmocka_unit_test_setup_teardown(name, make_directory, remove_directory)

struct feed *start(void **state, enum wire_mode mode); /* without accounts of all memory */
struct feed *start_surveyed(void **state, enum wire_mode mode);
struct feed *start_with_budget(void **state, uint64_t budget);
struct loaded *finish(struct feed *feed); /* closes the feed */

#endif
