#include "tracer/emit/unwind/portable.h"

#include <errno.h>

#include "tracer/emit/unwind/libunwind.h"
#include "tracer/emit/unwind/site.h"

static struct libunwind library;
static _Atomic bool loaded;
static _Atomic uint64_t cached_epoch;

/* The number of threads inside libunwind, and above it a flag that keeps new ones out. */
static _Atomic uint32_t gate;
#define GATE_CLOSED (UINT32_C(1) << 31)

/* One walk, as the accessors see it. */
struct visit {
    unw_cursor_t *cursor;
    unw_word_t registers[REGISTER_COUNT];
    struct stack_bounds *stack;
    struct address_range unwind_data;
    uint64_t epoch;
    void (*work)(struct visit *visit, void *task);
    void *task;
    bool has_worked;
};

static int find_function(unw_addr_space_t space, unw_word_t address, unw_proc_info_t *function,
                         int need_instructions, void *context)
{
    struct visit *visit = context;
    const struct eh_table *table = &module_at(address, visit->epoch)->unwind;
    if (table->count == 0)
        return -UNW_EINVAL;
    visit->unwind_data = table->frames;
    unw_dyn_info_t info = {
        .end_ip = UINTPTR_MAX,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = {.segbase = table->header,
                  .table_data = (unw_word_t)table->entries,
                  .table_len = table->count * sizeof(struct eh_entry) / sizeof(unw_word_t)}};
    int result = library.search_table(space, address, &info, function, need_instructions, context);
    /* On "no information" libunwind would go on by guessing. */
    return result == -UNW_ENOINFO ? -UNW_EINVAL : result;
}

static void release_function(unw_addr_space_t space, unw_proc_info_t *function, void *context)
{
    (void)space, (void)function, (void)context;
}

// NOLINTNEXTLINE(readability-non-const-parameter): libunwind's signature
static int find_registered_code(unw_addr_space_t space, unw_word_t *list, void *context)
{
    (void)space, (void)list, (void)context;
    return -UNW_ENOINFO;
}

static int read_memory(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int write,
                       void *context)
{
    (void)space;
    struct visit *visit = context;
    uintptr_t first = address & ~(sizeof address - 1);
    uintptr_t last = (address + sizeof address - 1) & ~(sizeof address - 1);
    if (write || !(range_holds(visit->unwind_data, address, sizeof address) ||
                   (stack_can_read(visit->stack, first) && stack_can_read(visit->stack, last))))
        return -UNW_EINVAL;
    __builtin_memcpy(value, (const void *)address, sizeof *value);
    return 0;
}

static int read_register(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value, int write,
                         void *context)
{
    (void)space;
    if (write || number < 0 || number >= REGISTER_COUNT)
        return -UNW_EBADREG;
    *value = ((const struct visit *)context)->registers[number];
    return 0;
}

// NOLINTNEXTLINE(readability-non-const-parameter): libunwind's signature
static int read_float(unw_addr_space_t space, unw_regnum_t number, unw_fpreg_t *value, int write,
                      void *context)
{
    (void)space, (void)number, (void)value, (void)write, (void)context;
    return -UNW_EBADREG;
}

bool portable_load(void)
{
    unw_accessors_t accessors = {.find_proc_info = find_function,
                                 .put_unwind_info = release_function,
                                 .get_dyn_info_list_addr = find_registered_code,
                                 .access_mem = read_memory,
                                 .access_reg = read_register,
                                 .access_fpreg = read_float};
    loaded = libunwind_open(&library, &accessors);
    return loaded;
}

static void leave(void)
{
    if (atomic_fetch_sub(&gate, 1) == (GATE_CLOSED | 1))
        futex_wake(&gate);
}

/* Never waits for a fork: that may be waiting for a lock which this thread holds. */
static bool enter(void)
{
    uint32_t seen = atomic_load(&gate);
    do {
        if (!loaded || (seen & GATE_CLOSED))
            return false;
    } while (!atomic_compare_exchange_weak(&gate, &seen, seen + 1));
    return true;
}

static void run_on_side_stack(void *argument)
{
    struct visit *visit = argument;
    unw_cursor_t cursor;
    if (visit->epoch == EPOCH_UNSETTLED || atomic_load(&cached_epoch) != visit->epoch) {
        library.flush_cache(library.space, 0, 0);
        atomic_store(&cached_epoch, visit->epoch);
    }
    visit->cursor = &cursor;
    visit->has_worked = library.start(&cursor, library.space, visit) == 0;
    if (visit->has_worked)
        visit->work(visit, visit->task);
    visit->cursor = NULL;
}

/* Calls `work` with a cursor at this function's frame. */
static bool with_cursor(struct portable_room *room, struct stack_bounds *stack,
                        void (*work)(struct visit *, void *), void *task)
{
    if (!enter())
        return false;
    int saved_errno = errno;
    struct visit visit = {.stack = stack, .epoch = module_epoch(), .work = work, .task = task};
    stack_begin_walk(stack);
    SAVE_REGISTERS(visit.registers);
    side_stack_run(&room->side_stack, run_on_side_stack, &visit);
    leave();
    errno = saved_errno;
    return visit.has_worked;
}

static bool still_inside(void)
{
    return atomic_load(&gate) != GATE_CLOSED;
}

void portable_before_fork(void)
{
    uint32_t seen = atomic_fetch_or(&gate, GATE_CLOSED) | GATE_CLOSED;
    while (still_inside() && futex_wait(&gate, seen, 1000))
        seen = atomic_load(&gate);
}

void portable_after_fork(bool in_child)
{
    if (in_child && still_inside())
        loaded = false;
    atomic_fetch_and(&gate, ~GATE_CLOSED);
}

static unw_word_t register_of(struct visit *visit, unw_regnum_t number)
{
    unw_word_t value = 0;
    return library.get_register(visit->cursor, number, &value) == 0 ? value : 0;
}

static unsigned long collect(struct visit *visit, uint32_t *buffer)
{
    unsigned long count = 0;
    for (unsigned long steps = 0; steps < CHAIN_MAX_STEPS; steps++) {
        if (library.step(visit->cursor) <= 0)
            break;
        uintptr_t return_address = register_of(visit, UNW_REG_IP);
        if (!could_be_code(return_address))
            break;
#ifdef __x86_64__
        /* Here this holds for the interrupted frame, whose address is not that after a call. */
        return_address += library.is_signal_frame(visit->cursor) > 0;
#endif
        uint32_t location = site_at(return_address, visit->epoch)->location;
        if (location != LOCATION_HIDDEN)
            buffer[chain_buffer_index(count++)] = location;
    }
    return count;
}

static void write_chain(struct chain *chain, const uint32_t *buffer, unsigned long count)
{
    struct chain_writer writer = chain_rewrite(chain, 0);
    if (count > WIRE_MAX_DEPTH) {
        for (unsigned i = 0; i < CHAIN_OUTER; i++)
            chain_append(&writer, buffer[chain_buffer_index(count - 1 - i)]);
        chain_append(&writer, WIRE_LOCATION_CUT);
        count = CHAIN_INNER;
    }
    while (count > 0)
        chain_append(&writer, buffer[--count]);
    chain_finish(&writer);
}

struct chain_task {
    uint32_t *buffer;
    struct chain *chain;
};

static void take_chain(struct visit *visit, void *argument)
{
    const struct chain_task *task = argument;
    write_chain(task->chain, task->buffer, collect(visit, task->buffer));
}

bool portable_walk(struct portable_room *room, struct stack_bounds *stack, struct chain *chain)
{
    return with_cursor(room, stack, take_chain, &(struct chain_task){room->locations, chain});
}

static bool step_out_of(struct visit *visit, uintptr_t function)
{
    for (unsigned steps = 0; steps < WIRE_MAX_DEPTH; steps++) {
        unw_proc_info_t current;
        if (library.get_function(visit->cursor, &current) != 0 || library.step(visit->cursor) <= 0)
            return false;
        if (current.start_ip == function)
            return true;
    }
    return false;
}

struct caller_task {
    uintptr_t function;
    struct caller_state *state;
};

static void take_caller_state(struct visit *visit, void *argument)
{
    static const unw_regnum_t preserved[] = {PRESERVED_REGISTERS};
    const struct caller_task *task = argument;
    if (!step_out_of(visit, task->function))
        return;
    task->state->sp = register_of(visit, UNW_REG_SP);
    for (size_t i = 0; i < COUNT(preserved); i++)
        task->state->preserved[i] = register_of(visit, preserved[i]);
}

void portable_find_caller(struct portable_room *room, struct stack_bounds *stack,
                          uintptr_t function, struct caller_state *state)
{
    with_cursor(room, stack, take_caller_state, &(struct caller_task){function, state});
}
