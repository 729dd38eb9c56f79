/* Allocation patterns for any malloc: `patterns NAME NUMBER...` runs one, and prints its own
 * figures as lines of a name and a value. */
#ifndef BFM_BENCH_PATTERN_H
#define BFM_BENCH_PATTERN_H

#include "tests/libbfm/support/random.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WORD sizeof(void *)

typedef void pattern(const size_t *arguments);

pattern fifo, lifo, alternating, multi, random_order, figure_4;
pattern pairs, cookie_pairs, replacement, phases, refill, growing_buffers, latency;
pattern larson, recycle, false_sharing, producer_consumer, idle_thread, short_threads;

/* Starts `count` threads, each with its number, and waits for them. */
void run_threads(size_t count, void *(*body)(void *));

/* The pattern's own array, which no malloc under test provides. */
void **new_table(size_t count);

/* malloc that must succeed, and writes the first byte, or every byte. */
void *touched_block(size_t size);
void *filled_block(size_t size);

double seconds_now(void);
size_t resident_bytes(void);
void report(const char *name, double value);

#endif
