/* The traced process's side of the wire format, reduced to what tests of the intake need. */
#ifndef BFM_TESTS_WRITER_H
#define BFM_TESTS_WRITER_H

#include "tracer/accountant/intake.h"

#define WRITER_SLOTS 12 /* two segments */

struct writer {
    struct channel channel;
    struct intake intake;
    int pipe; /* -1: hands over through the slots */
};

struct writer *writer_create(void);
void writer_destroy(struct writer *writer);

uint32_t writer_take_number(struct writer *writer);

/* Publishes a wire_value padded to `bytes`, and sends the batch first if it is full. */
void writer_put(struct writer *writer, uint32_t slot, struct wire_event event, uint64_t value);

/* The usual case: a WIRE_FREE with the next number. */
void writer_emit(struct writer *writer, uint32_t slot, uint64_t value);

/* Empties the batch, down the pipe or by waiting for the intake. */
void writer_send(struct writer *writer, uint32_t slot);

#endif
