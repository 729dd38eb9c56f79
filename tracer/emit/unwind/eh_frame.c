#include "tracer/emit/unwind/eh_frame.h"

/* DW_EH_PE_*: how a pointer is stored (low bits), and what it is relative to (high bits). */
enum {
    POINTER_NATIVE = 0x00,
    POINTER_ULEB = 0x01,
    POINTER_U16 = 0x02,
    POINTER_U32 = 0x03,
    POINTER_U64 = 0x04,
    POINTER_SLEB = 0x09,
    POINTER_S16 = 0x0a,
    POINTER_S32 = 0x0b,
    POINTER_S64 = 0x0c,
    POINTER_STORAGE = 0x0f,
    POINTER_FROM_ITSELF = 0x10,
    POINTER_FROM_HEADER = 0x30,
};

static uint64_t read_stored(struct dwarf_cursor *cursor, uint8_t encoding)
{
    switch (encoding & POINTER_STORAGE) {
    case POINTER_NATIVE:
        return cursor_unsigned(cursor, sizeof(void *));
    case POINTER_ULEB:
        return cursor_uleb(cursor);
    case POINTER_SLEB:
        return cursor_sleb(cursor);
    case POINTER_U16:
        return cursor_unsigned(cursor, 2);
    case POINTER_S16:
        return (uint64_t)(int16_t)cursor_unsigned(cursor, 2);
    case POINTER_U32:
        return cursor_unsigned(cursor, 4);
    case POINTER_S32:
        return (uint64_t)(int32_t)cursor_unsigned(cursor, 4);
    case POINTER_U64:
    case POINTER_S64:
        return cursor_unsigned(cursor, 8);
    default:
        cursor->failed = true;
        return 0;
    }
}

uintptr_t eh_read_pointer(struct dwarf_cursor *cursor, uint8_t encoding)
{
    uintptr_t itself = cursor->at;
    uintptr_t stored = (uintptr_t)read_stored(cursor, encoding);
    int base = encoding & ~POINTER_STORAGE;
    if (base == POINTER_FROM_ITSELF)
        return itself + stored;
    cursor->failed |= base != 0;
    return stored;
}

bool eh_table_open(struct eh_table *table, struct address_range header)
{
    struct dwarf_cursor cursor = cursor_in(header, header.start);
    uint8_t version = cursor_byte(&cursor);
    uint8_t frames_encoding = cursor_byte(&cursor);
    uint8_t count_encoding = cursor_byte(&cursor);
    uint8_t entry_encoding = cursor_byte(&cursor);
    uintptr_t frames_start = eh_read_pointer(&cursor, frames_encoding);
    uintptr_t count = eh_read_pointer(&cursor, count_encoding);
    if (cursor.failed || version != 1 || entry_encoding != (POINTER_FROM_HEADER | POINTER_S32) ||
        count > (cursor.end - cursor.at) / sizeof(struct eh_entry) ||
        cursor.at % _Alignof(struct eh_entry) != 0)
        return false;
    *table = (struct eh_table){.header = header.start,
                               .entries = (const struct eh_entry *)cursor.at,
                               .count = count,
                               .frames_start = frames_start};
    return true;
}

/* The last entry that starts at or before `address`. */
static const struct eh_entry *find_entry(const struct eh_table *table, uintptr_t address)
{
    size_t low = 0;
    size_t high = table->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (table->header + (uintptr_t)table->entries[middle].function <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? &table->entries[low - 1] : NULL;
}

static struct dwarf_cursor open_record(const struct eh_table *table, uintptr_t address)
{
    struct dwarf_cursor cursor = cursor_in(table->frames, address);
    uint64_t length = cursor_unsigned(&cursor, 4);
    return cursor_take(&cursor, length);
}

static bool read_augmentation(struct dwarf_cursor letters, struct dwarf_cursor data,
                              struct eh_function *function)
{
    for (uint8_t letter = cursor_byte(&letters); letter; letter = cursor_byte(&letters)) {
        if (letter == 'R')
            function->pointer_encoding = cursor_byte(&data);
        else if (letter == 'P')
            read_stored(&data, cursor_byte(&data));
        else if (letter == 'L')
            cursor_byte(&data);
        else if (letter == 'S')
            function->is_signal_frame = true;
        else if (letter != 'B' && letter != 'G') /* aarch64's second key, and tagged memory */
            return false;
    }
    return !data.failed;
}

static bool read_common_entry(struct dwarf_cursor record, struct eh_function *function)
{
    if (cursor_unsigned(&record, 4) != 0)
        return false;
    uint8_t version = cursor_byte(&record);
    struct dwarf_cursor letters = record;
    while (cursor_byte(&record) != 0) {
    }
    function->code_factor = cursor_uleb(&record);
    function->data_factor = cursor_sleb(&record);
    function->return_register = version == 1 ? cursor_byte(&record) : cursor_uleb(&record);

    uint8_t first_letter = cursor_byte(&letters);
    function->has_augmentation = first_letter == 'z';
    if (function->has_augmentation) {
        struct dwarf_cursor data = cursor_take(&record, cursor_uleb(&record));
        if (!read_augmentation(letters, data, function))
            return false;
    } else if (first_letter != 0) {
        return false;
    }
    function->common_instructions = record;
    return !record.failed && (version == 1 || version == 3);
}

bool eh_find_function(const struct eh_table *table, uintptr_t address, struct eh_function *function)
{
    const struct eh_entry *entry = find_entry(table, address);
    if (!entry)
        return false;
    struct dwarf_cursor record = open_record(table, table->header + (uintptr_t)entry->description);
    uintptr_t link = record.at;
    uintptr_t common = link - (uintptr_t)cursor_unsigned(&record, 4);

    *function = (struct eh_function){.frames = table->frames, .pointer_encoding = POINTER_NATIVE};
    if (record.failed || !read_common_entry(open_record(table, common), function))
        return false;
    function->start = eh_read_pointer(&record, function->pointer_encoding);
    uint64_t size = read_stored(&record, function->pointer_encoding);
    if (function->has_augmentation)
        cursor_take(&record, cursor_uleb(&record));
    function->instructions = record;
    return !record.failed && address >= function->start && address - function->start < size;
}
