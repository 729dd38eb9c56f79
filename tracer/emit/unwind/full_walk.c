#include "tracer/emit/unwind/full_walk.h"

#include <string.h>

#include "tracer/emit/unwind/expression.h"
#include "tracer/emit/unwind/site.h"

/* Inlined, since the registers hold only while the function that saved them has not returned. */
static inline __attribute__((always_inline)) void begin(struct full_walk *walk,
                                                        struct stack_bounds *stack)
{
    walk->stack = stack;
    walk->epoch = module_epoch();
    walk->was_interrupted = false;
    stack_begin_walk(stack);
    save_registers(walk->registers);
}

static bool can_read(void *stack, uintptr_t address)
{
    return stack_can_read(stack, address);
}

static bool load(const struct full_walk *walk, uintptr_t address, uintptr_t *value)
{
    struct expression_inputs inputs = {NULL, can_read, walk->stack};
    return expression_load(&inputs, address, sizeof *value, value);
}

static bool evaluate(const struct full_walk *walk, struct place place, const uintptr_t *cfa,
                     uintptr_t *value)
{
    struct expression_inputs inputs = {walk->registers, can_read, walk->stack};
    return expression_evaluate(row_expression(&walk->function, place), &inputs, cfa, value);
}

/* `cfa` is NULL while that itself is sought. */
static bool fetch(const struct full_walk *walk, struct place place, const uintptr_t *cfa,
                  uintptr_t *value)
{
    uintptr_t offset = (uintptr_t)place.offset;
    switch (place.kind) {
    case PLACE_AT_CFA_PLUS:
        return cfa && load(walk, *cfa + offset, value);
    case PLACE_CFA_PLUS:
        *value = cfa ? *cfa + offset : 0;
        return cfa != NULL;
    case PLACE_REGISTER_PLUS:
        *value = walk->registers[place.base] + offset;
        return true;
    case PLACE_AT_EXPRESSION:
        return evaluate(walk, place, cfa, value) && load(walk, *value, value);
    case PLACE_EXPRESSION:
        return evaluate(walk, place, cfa, value);
    default:
        return false;
    }
}

/* A register that cannot be found becomes 0, which ends the chain only if it is needed. */
static bool leave_by_row(struct full_walk *walk)
{
    uintptr_t cfa;
    if (!fetch(walk, walk->row.cfa, NULL, &cfa))
        return false;
    for (unsigned number = 0; number < REGISTER_COUNT; number++) {
        struct place place = walk->row.registers[number];
        if (place.kind == PLACE_UNCHANGED)
            walk->callers[number] = number == REGISTER_SP ? cfa : walk->registers[number];
        else if (!fetch(walk, place, &cfa, &walk->callers[number]))
            walk->callers[number] = 0;
    }
    uint64_t column = walk->function.return_register;
    walk->callers[REGISTER_PC] = plain_address(walk->callers[column]);
    walk->was_interrupted = walk->function.is_signal_frame;
    /* A frame that returns to itself without reading anything would do so for ever. */
    return walk->row.registers[column].kind == PLACE_AT_CFA_PLUS ||
           walk->callers[REGISTER_PC] != walk->registers[REGISTER_PC];
}

static bool leave_signal_frame(struct full_walk *walk, struct rule rule)
{
    uintptr_t context = walk->registers[REGISTER_SP] + (uintptr_t)rule.cfa_offset;
    for (unsigned number = 0; number < REGISTER_COUNT; number++)
        if (!load(walk, context + signal_context_offset(number), &walk->callers[number]))
            return false;
    walk->was_interrupted = true;
    return true;
}

/* The other registers are taken to be unchanged. */
static bool leave_by_frame_pointer(struct full_walk *walk, struct rule rule)
{
    uintptr_t bp = walk->registers[REGISTER_BP], cfa = bp + (uintptr_t)rule.cfa_offset, pc;
    memcpy(walk->callers, walk->registers, sizeof walk->callers);
    if (!stack_holds_frame(walk->stack, walk->registers[REGISTER_SP], bp) ||
        !load(walk, bp, &walk->callers[REGISTER_BP]) ||
        !load(walk, cfa + (uintptr_t)rule_return_offset(rule), &pc))
        return false;
    walk->callers[REGISTER_SP] = cfa;
    walk->callers[REGISTER_PC] = plain_address(pc);
    walk->was_interrupted = false;
    return true;
}

/* An interrupted instruction is no return address, but is made to look like one. */
static uintptr_t return_address(const struct full_walk *walk)
{
    return walk->registers[REGISTER_PC] + walk->was_interrupted;
}

static bool find_callers_registers(struct full_walk *walk, const struct site *site)
{
    uintptr_t address = return_address(walk) - 1;
    if (site->rule.kind == RULE_SIGNAL)
        return leave_signal_frame(walk, site->rule);
    if (site->rule.kind == RULE_GUESSED)
        return leave_by_frame_pointer(walk, site->rule);
    return eh_find_function(&site->module->unwind, address, &walk->function) &&
           row_at(&walk->function, address, &walk->row) && leave_by_row(walk);
}

/* Goes on to the caller of the frame at `site`. False if there is none. */
static bool leave_frame(struct full_walk *walk, const struct site *site)
{
    if (site->rule.kind == RULE_END)
        return false;
    bool left = find_callers_registers(walk, site);
    memcpy(walk->registers, walk->callers, sizeof walk->registers);
    return left && could_be_code(return_address(walk));
}

/* Brent's method. A frame may lie below its callee's, on another stack, so damaged ones can form a
 * loop. */
static bool has_looped(const struct full_walk *walk, unsigned long steps, uintptr_t seen[2])
{
    if (seen[0] == walk->registers[REGISTER_SP] && seen[1] == walk->registers[REGISTER_PC])
        return true;
    if ((steps & (steps - 1)) == 0) {
        seen[0] = walk->registers[REGISTER_SP];
        seen[1] = walk->registers[REGISTER_PC];
    }
    return false;
}

static unsigned long collect(struct full_walk *walk)
{
    unsigned long count = 0;
    uintptr_t seen[2] = {0, 0};
    bool follows_guess = false;
    for (unsigned long steps = 0; steps < CHAIN_MAX_STEPS; steps++) {
        const struct site *site = site_at(return_address(walk), walk->epoch);
        bool has_caller = leave_frame(walk, site), is_guess = site->rule.kind == RULE_GUESSED;
        bool is_false = follows_guess && is_guess && !has_caller;
        if (site->location != LOCATION_HIDDEN && !is_false)
            walk->locations[chain_buffer_index(count++)] = site->location;
        if (!has_caller || has_looped(walk, steps, seen))
            break;
        follows_guess = is_guess;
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

void full_walk_stack(struct full_walk *walk, struct stack_bounds *stack, struct chain *chain)
{
    begin(walk, stack);
    write_chain(chain, walk->locations, collect(walk));
}

static bool leave_function(struct full_walk *walk, uintptr_t function)
{
    for (unsigned steps = 0; steps < WIRE_MAX_DEPTH; steps++) {
        if (!leave_frame(walk, site_at(return_address(walk), walk->epoch)))
            return false;
        if (walk->function.start == function)
            return true;
    }
    return false;
}

void full_walk_find_caller(struct full_walk *walk, struct stack_bounds *stack, uintptr_t function,
                           struct caller_state *state)
{
    static const unsigned preserved[] = {PRESERVED_REGISTERS};
    begin(walk, stack);
    if (!leave_function(walk, function))
        return;
    state->sp = walk->registers[REGISTER_SP];
    for (size_t i = 0; i < COUNT(preserved); i++)
        state->preserved[i] = walk->registers[preserved[i]];
}
