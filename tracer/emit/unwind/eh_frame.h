/* Finds a function's unwind instructions in .eh_frame, by way of .eh_frame_hdr's sorted table.
 * The format is that of the Linux Standard Base, chapter "Exception Frames". */
#ifndef BFM_UNWIND_EH_FRAME_H
#define BFM_UNWIND_EH_FRAME_H

#include "tracer/emit/unwind/cursor.h"

struct eh_entry {
    int32_t function; /* both relative to the header */
    int32_t description;
};

/* One module's unwind data. Zeroed, it describes no function. */
struct eh_table {
    uintptr_t header;
    const struct eh_entry *entries;
    size_t count;
    uintptr_t frames_start;
    struct address_range frames; /* the readable memory around .eh_frame; the caller fills it in */
};

/* Reads the header at the start of `header`. False if it has no table that we can search. */
bool eh_table_open(struct eh_table *table, struct address_range header);

/* A frame description entry, joined with its common information entry. */
struct eh_function {
    uintptr_t start;
    uint64_t code_factor;
    uint64_t data_factor;
    uint64_t return_register;
    uint8_t pointer_encoding;
    bool has_augmentation;
    bool is_signal_frame;
    struct address_range frames;
    struct dwarf_cursor common_instructions;
    struct dwarf_cursor instructions;
};

bool eh_find_function(const struct eh_table *table, uintptr_t address,
                      struct eh_function *function);

uintptr_t eh_read_pointer(struct dwarf_cursor *cursor, uint8_t encoding);

#endif
