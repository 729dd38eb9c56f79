#include "tracer/emit/python/merge.h"

#include <errno.h>
#include <limits.h>

#include "tracer/emit/base/own_memory.h"
#include "tracer/emit/python/frames.h"
#include "tracer/emit/unwind/site.h"

#define MOST_LOCATIONS (1U << 22)
#define NOWHERE        UINT_MAX

/* Whose code a native frame runs. */
enum origin {
    FOREIGN,
    INTERPRETER,
    EVALUATION_LOOP
};

static _Atomic uint8_t *origins; /* by location; touched only as far as there are any */

/* What a sender keeps from one chain to the next. Most have only new innermost frames. */
struct merger {
    bool was_merged;        /* the previous chain that was sent is `chain` */
    unsigned first_own;     /* the native depth of the interpreter's outermost frame, or NOWHERE */
    unsigned foreign_count; /* of `foreign` */
    unsigned tail_start;    /* the Python frames from this one inward have no native one inside */
    uint16_t foreign[WIRE_MAX_DEPTH];            /* the native depths of the frames that are sent */
    uint16_t chain_depths[PYTHON_MAX_DEPTH + 1]; /* in `chain`, of each frame of the tail */
    struct python_frames python;
    struct chain chain;
    uintptr_t places[PYTHON_MAX_DEPTH];
};

bool merge_prepare(void)
{
    origins = own_memory_take(MOST_LOCATIONS);
    if (origins) /* What a deep native chain has lost is mostly the interpreter's. */
        origins[WIRE_LOCATION_CUT] = INTERPRETER;
    return origins != NULL;
}

void merge_note_own_location(uint32_t id, uintptr_t address)
{
    if (id < MOST_LOCATIONS)
        origins[id] =
            range_holds(interpreter.evaluation_loop, address, 1) ? EVALUATION_LOOP : INTERPRETER;
}

static inline enum origin origin_of(uint32_t location)
{
    return location < MOST_LOCATIONS
               ? atomic_load_explicit(&origins[location], memory_order_relaxed)
               : FOREIGN;
}

/* Says whether the foreign frames are those of the previous chain. */
static inline bool find_foreign_frames(struct merger *merger, const struct chain *native,
                                       unsigned kept)
{
    unsigned count = merger->foreign_count;
    while (count > 0 && merger->foreign[count - 1] >= kept)
        count--;
    bool are_same = count == merger->foreign_count;
    if (merger->first_own >= kept) {
        /* The outermost frame stays even if it is the interpreter's, as _start can be. */
        unsigned depth = kept > 0 ? kept : 1;
        while (depth < native->depth && origin_of(native->locations[depth]) == FOREIGN)
            depth++;
        merger->first_own = depth < native->depth ? depth : NOWHERE;
    }
    for (unsigned depth = kept; depth < native->depth; depth++) {
        if (unlikely(origin_of(native->locations[depth]) == FOREIGN)) {
            merger->foreign[count++] = (uint16_t)depth;
            are_same = false;
        }
    }
    merger->foreign_count = count;
    return are_same;
}

/* 3.9 calls the evaluation loop once for each Python frame. */
static void find_by_loop_frames(const struct unwinder *unwinder, unsigned count, uintptr_t *places)
{
    for (unsigned depth = unwinder->chain.depth; depth-- > 0 && count > 0;)
        if (origin_of(unwinder->chain.locations[depth]) == EVALUATION_LOOP)
            places[--count] = unwinder_stack_pointer(unwinder, depth);
    while (count > 0)
        places[--count] = 0;
}

static inline void append(struct chain_writer *writer, uint32_t location)
{
    if (location != LOCATION_HIDDEN && writer->depth < WIRE_MAX_DEPTH)
        chain_append(writer, location);
}

/* A host that has the interpreter linked in keeps the frames by which it has called Python. */
static unsigned write_outer_frames(const struct merger *merger, const struct unwinder *unwinder,
                                   struct chain_writer *writer)
{
    const struct chain *native = &unwinder->chain;
    unsigned end = merger->first_own == NOWHERE ? 0 : merger->first_own, foreign = 0;
    uintptr_t outermost = 0;
    for (unsigned i = 0; interpreter.is_part_of_host && !outermost && i < merger->python.depth; i++)
        if (merger->python.list[i].location != LOCATION_HIDDEN)
            outermost = merger->places[i];
    while (outermost && end < native->depth && unwinder_stack_pointer(unwinder, end) > outermost)
        end++;
    for (unsigned depth = 0; depth < end; depth++)
        append(writer, native->locations[depth]);
    while (foreign < merger->foreign_count && merger->foreign[foreign] < end)
        foreign++;
    return foreign;
}

/* Appends the foreign frames from number `next` on that lie outside `place` on the stack. */
static inline unsigned write_foreign(const struct merger *merger, const struct unwinder *unwinder,
                                     struct chain_writer *writer, unsigned next, uintptr_t place)
{
    for (; next < merger->foreign_count &&
           unwinder_stack_pointer(unwinder, merger->foreign[next]) > place;
         next++)
        append(writer, unwinder->chain.locations[merger->foreign[next]]);
    return next;
}

static void write_all(struct merger *merger, const struct unwinder *unwinder)
{
    const struct python_frames *python = &merger->python;
    if (interpreter.minor == 9)
        find_by_loop_frames(unwinder, python->depth, merger->places);
    else
        frames_find_on_stack(python, merger->places);
    struct chain_writer writer = chain_rewrite(&merger->chain, 0);
    unsigned next = write_outer_frames(merger, unwinder, &writer);
    uintptr_t place = 0;
    merger->tail_start = 1;
    for (unsigned i = 0; i < python->depth; i++) {
        if (python->list[i].location != LOCATION_HIDDEN && merger->places[i] != place) {
            unsigned before = next;
            place = merger->places[i];
            next = write_foreign(merger, unwinder, &writer, next, place ? place : UINTPTR_MAX);
            merger->tail_start = next > before ? i + 1 : merger->tail_start;
        }
        if (i == 0 && python->is_cut)
            append(&writer, WIRE_LOCATION_CUT);
        append(&writer, python->list[i].location);
        merger->chain_depths[i + 1] = (uint16_t)writer.depth;
    }
    if (next < merger->foreign_count)
        merger->tail_start = NOWHERE;
    for (; next < merger->foreign_count; next++)
        append(&writer, unwinder->chain.locations[merger->foreign[next]]);
    chain_finish(&writer);
}

static inline void write_tail(struct merger *merger)
{
    const struct python_frames *python = &merger->python;
    struct chain_writer writer = chain_rewrite(&merger->chain, merger->chain_depths[python->kept]);
    for (unsigned i = python->kept; i < python->depth; i++) {
        append(&writer, python->list[i].location);
        merger->chain_depths[i + 1] = (uint16_t)writer.depth;
    }
    chain_finish(&writer);
}

static SLOW_PATH struct merger *make_merger(struct sender *sender)
{
    int saved_errno = errno;
    sender->editor_state = own_memory_take(sizeof(struct merger));
    errno = saved_errno;
    sender->unwinder.chain.kept = 0;
    return sender->editor_state;
}

static const struct chain *leave_native(struct merger *merger, struct chain *native)
{
    if (merger->was_merged)
        native->kept = 0;
    merger->was_merged = false;
    merger->chain.depth = merger->python.depth = 0;
    return native;
}

const struct chain *merge_python_frames(struct sender *sender)
{
    struct chain *native = &sender->unwinder.chain;
    struct merger *merger =
        likely(sender->editor_state) ? sender->editor_state : make_merger(sender);
    if (unlikely(!merger))
        return native;
    /* So begins the first chain of a thread, and of a forked child. */
    if (unlikely(native->kept == 0))
        merger->chain.depth = merger->python.depth = 0;
    bool has_same_foreign = find_foreign_frames(merger, native, native->kept);
    /* Only a frame on this thread's stack keeps such a library loaded. */
    if (unlikely(merger->first_own == NOWHERE && interpreter.can_be_unloaded))
        return leave_native(merger, native);
    frames_capture(&merger->python, sender);
    if (unlikely(merger->python.depth == 0))
        return leave_native(merger, native);
    if (likely(has_same_foreign && merger->python.kept >= merger->tail_start && merger->was_merged))
        write_tail(merger);
    else
        write_all(merger, &sender->unwinder);
    merger->was_merged = true;
    return &merger->chain;
}
