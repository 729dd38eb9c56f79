#include "tracer/emit/unwind/walk.h"

#include "tracer/emit/unwind/processor.h"
#include "tracer/emit/unwind/site.h"

enum walk_state {
    GO_ON,
    JOINED,    /* the previous walk has the rest */
    OUTERMOST, /* by the rule of the last frame */
    BAD_FRAME,
    NEEDS_FULL_WALK,
    TOO_DEEP,
};

/* A walk in progress. */
struct walker {
    struct stack_walk *walk;
    struct stack_bounds *stack;
    uint64_t epoch;
    struct registers at;
    unsigned long step_count;
    unsigned joined; /* frames of the previous walk that may still be live */
    bool repeatable; /* guards can vouch for all that was read */
};

#define INLINE static inline __attribute__((always_inline))

INLINE bool load(struct walker *walker, uintptr_t address, uintptr_t *value)
{
    if (unlikely(!stack_is_home(walker->stack, address) || address % sizeof address != 0)) {
        if (!stack_can_read(walker->stack, address))
            return false;
        walker->repeatable &= stack_is_home(walker->stack, address);
    }
    *value = stack_word(address);
    return true;
}

INLINE enum walk_state leave_frame(struct walker *walker, struct rule rule, uintptr_t cfa,
                                   uintptr_t bp_address)
{
    if (unlikely(cfa <= walker->at.sp ||
                 !load(walker, cfa + (uintptr_t)rule_return_offset(rule), &walker->at.pc) ||
                 !could_be_code(plain_address(walker->at.pc))))
        return BAD_FRAME;
    if (bp_address != cfa && unlikely(!load(walker, bp_address, &walker->at.bp)))
        return BAD_FRAME;
    walker->at.sp = cfa;
    return GO_ON;
}

INLINE enum walk_state leave_signal_frame(struct walker *walker, struct rule rule)
{
    uintptr_t context = walker->at.sp + (uintptr_t)rule.cfa_offset;
    walker->repeatable = false;
    if (!load(walker, context + signal_context_offset(REGISTER_PC), &walker->at.pc) ||
        !load(walker, context + signal_context_offset(REGISTER_SP), &walker->at.sp) ||
        !load(walker, context + signal_context_offset(REGISTER_BP), &walker->at.bp))
        return BAD_FRAME;
    /* The interrupted instruction is no return address, but is made to look like one. */
    walker->at.pc++;
    return could_be_code(plain_address(walker->at.pc)) ? GO_ON : BAD_FRAME;
}

INLINE enum walk_state apply(struct walker *walker, struct rule rule)
{
    uintptr_t cfa =
        (rule.kind == RULE_FROM_SP ? walker->at.sp : walker->at.bp) + (uintptr_t)rule.cfa_offset;
    if (likely(rule.kind <= RULE_FROM_BP))
        return leave_frame(walker, rule, cfa, cfa + (uintptr_t)rule.bp_offset);
    if (rule.kind == RULE_REALIGNED)
        return load(walker, cfa, &cfa) ? leave_frame(walker, rule, cfa, walker->at.bp) : BAD_FRAME;
    if (rule.kind == RULE_GUESSED)
        return stack_holds_frame(walker->stack, walker->at.sp, walker->at.bp)
                   ? leave_frame(walker, rule, cfa, walker->at.bp)
                   : BAD_FRAME;
    if (rule.kind == RULE_SIGNAL)
        return leave_signal_frame(walker, rule);
    return rule.kind == RULE_END ? OUTERMOST : NEEDS_FULL_WALK;
}

/* Only the next step bears a guess out. If that is a guess too, and fails, the frame was none. */
static SLOW_PATH bool ends_in_false_frame(const struct stack_walk *walk, unsigned long step_count)
{
    return step_count >= 2 && walk->steps[step_count - 1].rule.kind == RULE_GUESSED &&
           walk->steps[step_count - 2].rule.kind == RULE_GUESSED;
}

INLINE enum walk_state take_step(struct walker *walker, const struct site *site, unsigned index)
{
    ASSERT(index < COUNT(walker->walk->steps));
    walker->walk->steps[index] = (struct walk_step){walker->at, site->location, site->rule};
    walker->step_count++;
    return apply(walker, site->rule);
}

/* The address of the innermost of the first `count` guards that fails, or 0. */
INLINE uintptr_t failed_guard(const struct stack_walk *walk, unsigned count)
{
    const struct guard *guard = walk->guards + count;
    for (; guard >= walk->guards + 4; guard -= 4)
        if ((stack_word(guard[-1].address) ^ guard[-1].value) |
            (stack_word(guard[-2].address) ^ guard[-2].value) |
            (stack_word(guard[-3].address) ^ guard[-3].value) |
            (stack_word(guard[-4].address) ^ guard[-4].value))
            break;
    while (guard-- > walk->guards)
        if (stack_word(guard->address) != guard->value)
            return guard->address;
    return 0;
}

INLINE void drop_frames_below(struct walker *walker, uintptr_t sp)
{
    while (walker->joined > 0 && walker->walk->frames[walker->joined - 1].at.sp < sp)
        walker->joined--;
}

INLINE bool joins_previous_walk(struct walker *walker)
{
    drop_frames_below(walker, walker->at.sp);
    if (walker->joined == 0)
        return false;
    const struct frame *frame = &walker->walk->frames[walker->joined - 1];
    if (frame->at.sp != walker->at.sp || frame->at.pc != walker->at.pc ||
        (frame->needs_bp && frame->at.bp != walker->at.bp))
        return false;
    /* Only the thread's own stack is sure to be mapped still. */
    ASSERT(frame->guards == 0 ||
           stack_is_home(walker->stack, walker->walk->guards[frame->guards - 1].address));
    uintptr_t changed = failed_guard(walker->walk, frame->guards);
    drop_frames_below(walker, changed);
    return changed == 0;
}

INLINE enum walk_state find_fresh_frames(struct walker *walker)
{
    enum walk_state state = GO_ON;
    while (state == GO_ON) {
        if (joins_previous_walk(walker))
            return walker->joined + walker->step_count > WIRE_MAX_DEPTH ? TOO_DEEP : JOINED;
        if (unlikely(walker->step_count == WIRE_MAX_DEPTH))
            return TOO_DEEP;
        const struct site *site = site_at(plain_address(walker->at.pc), walker->epoch);
        if (site->location == LOCATION_HIDDEN && walker->step_count == 0)
            state = apply(walker, site->rule);
        else
            state = take_step(walker, site, (unsigned)walker->step_count);
    }
    walker->joined = 0;
    return state;
}

/* Guards what `step` read on its way to `caller`, and says whether that way depends on bp. */
INLINE bool add_guards(struct guard **end, const struct walk_step *step, const struct frame *caller)
{
    struct rule rule = step->rule;
    uintptr_t bp_address = caller->at.sp + (uintptr_t)rule.bp_offset;
    *(*end)++ = (struct guard){caller->at.sp + (uintptr_t)rule_return_offset(rule), caller->at.pc};
    if (unlikely(rule.kind == RULE_REALIGNED)) {
        *(*end)++ = (struct guard){step->at.bp + (uintptr_t)rule.cfa_offset, caller->at.sp};
        bp_address = step->at.bp;
    }
    bool restores_bp = bp_address != caller->at.sp;
    if (caller->needs_bp && restores_bp)
        *(*end)++ = (struct guard){bp_address, caller->at.bp};
    return rule.kind != RULE_FROM_SP || (caller->needs_bp && !restores_bp);
}

INLINE void push_frame(struct stack_walk *walk, struct chain_writer *writer, unsigned index,
                       const struct walk_step *step)
{
    ASSERT(index < COUNT(walk->frames));
    struct frame *frame = &walk->frames[index];
    struct guard *end = walk->guards;
    frame->needs_bp = false;
    if (index > 0) {
        end += frame[-1].guards;
        frame->needs_bp = add_guards(&end, step, frame - 1);
    }
    if (step->location != LOCATION_HIDDEN)
        chain_append(writer, step->location);
    ASSERT(end <= walk->guards + COUNT(walk->guards));
    frame->at = step->at;
    frame->guards = (uint16_t)(end - walk->guards);
    frame->depth = (uint16_t)writer->depth;
}

/* Pushes the outermost `count` steps after the joined frames. */
INLINE struct chain_writer push_steps(const struct walker *walker, struct chain *chain,
                                      unsigned count, enum walk_state state)
{
    struct stack_walk *walk = walker->walk;
    unsigned joined = walker->joined;
    struct chain_writer writer = chain_rewrite(chain, joined ? walk->frames[joined - 1].depth : 0);
    for (unsigned i = 0; i < count; i++)
        push_frame(walk, &writer, joined + i,
                   &walk->steps[chain_buffer_index(walker->step_count - 1 - i)]);
    bool repeatable = walker->repeatable && (state == JOINED || state == OUTERMOST);
    walk->frame_count = repeatable ? joined + count : 0;
    walk->epoch = walker->epoch;
    return writer;
}

/* Spares deep recursion the walk through the frames that the cut drops anyway. */
static bool outer_frames_hold(const struct walker *walker)
{
    const struct frame *last = &walker->walk->frames[CHAIN_OUTER - 1];
    return walker->joined >= CHAIN_OUTER && walker->repeatable && last->at.sp > walker->at.sp &&
           failed_guard(walker->walk, last->guards) == 0;
}

static enum walk_state find_both_ends(struct walker *walker)
{
    enum walk_state state = GO_ON;
    while (state == GO_ON && walker->step_count < CHAIN_MAX_STEPS) {
        if (walker->step_count == CHAIN_INNER && outer_frames_hold(walker)) {
            walker->joined = CHAIN_OUTER;
            return JOINED;
        }
        const struct site *site = site_at(plain_address(walker->at.pc), walker->epoch);
        if (site->location == LOCATION_HIDDEN && walker->step_count == 0)
            state = apply(walker, site->rule);
        else
            state = take_step(walker, site, chain_buffer_index(walker->step_count));
    }
    walker->joined = 0;
    return state;
}

INLINE struct walker begin_walk(struct stack_walk *walk, struct stack_bounds *stack,
                                const struct registers *start)
{
    uint64_t epoch = module_epoch();
    bool same_modules = epoch == walk->epoch && epoch != EPOCH_UNSETTLED;
    stack_begin_walk(stack);
    return (struct walker){.walk = walk,
                           .stack = stack,
                           .epoch = epoch,
                           .at = *start,
                           .joined = same_modules ? walk->frame_count : 0,
                           .repeatable = true};
}

static SLOW_PATH bool walk_deep_stack(struct stack_walk *walk, struct stack_bounds *stack,
                                      struct chain *chain, const struct registers *start)
{
    struct walker walker = begin_walk(walk, stack, start);
    enum walk_state state = find_both_ends(&walker);
    if (state == NEEDS_FULL_WALK)
        return false;
    struct chain_writer writer = push_steps(&walker, chain, CHAIN_OUTER - walker.joined, state);
    chain_append(&writer, WIRE_LOCATION_CUT);
    for (unsigned i = CHAIN_INNER; i-- > 0;)
        if (walk->steps[i].location != LOCATION_HIDDEN)
            chain_append(&writer, walk->steps[i].location);
    chain_finish(&writer);
    return true;
}

bool walk_stack(struct stack_walk *walk, struct stack_bounds *stack, struct chain *chain,
                const struct registers *start)
{
    struct walker walker = begin_walk(walk, stack, start);
    enum walk_state state = find_fresh_frames(&walker);
    if (unlikely(state == TOO_DEEP))
        return walk_deep_stack(walk, stack, chain, start);
    if (unlikely(state == NEEDS_FULL_WALK))
        return false;
    if (unlikely(state == BAD_FRAME))
        walker.step_count -= ends_in_false_frame(walk, walker.step_count);
    struct chain_writer writer = push_steps(&walker, chain, (unsigned)walker.step_count, state);
    chain_finish(&writer);
    return true;
}
