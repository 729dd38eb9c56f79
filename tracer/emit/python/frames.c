#include "tracer/emit/python/frames.h"

/* A shutdown frees the states of the other threads, which may be running C code. What was read from
 * one is good if the shutdown has still not begun afterwards. The frames themselves stay. */
static inline uintptr_t read_from_thread(uintptr_t address, unsigned offset)
{
    uintptr_t value = word_at(address, offset);
    atomic_thread_fence(memory_order_acquire);
    return interpreter.is_finalizing() ? 0 : value;
}

static inline uintptr_t innermost_frame(struct python_frames *frames)
{
    const struct python_layout *layout = &interpreter.layout;
    frames->thread = interpreter.is_finalizing() ? 0 : interpreter.this_thread_state();
    if (!frames->thread)
        return 0;
    if (layout->thread_frame)
        return read_from_thread(frames->thread, layout->thread_frame);
    uintptr_t cframe = read_from_thread(frames->thread, layout->thread_cframe);
    return cframe ? read_from_thread(cframe, layout->cframe_frame) : 0;
}

static inline unsigned list_addresses(struct python_frames *frames)
{
    unsigned previous = interpreter.layout.frame_previous;
    uintptr_t frame = innermost_frame(frames), *next = frames->addresses;
    for (; frame && next < frames->addresses + PYTHON_MAX_DEPTH; frame = word_at(frame, previous))
        *next++ = frame;
    frames->is_cut = frame != 0;
    return (unsigned)(next - frames->addresses);
}

static inline __attribute__((always_inline)) void
locate(struct python_frames *frames, struct sender *sender, unsigned comparable, bool has_pointer)
{
    const struct python_layout layout = interpreter.layout;
    const uintptr_t *address = frames->addresses + frames->depth;
    struct python_frame *frame = frames->list, *end = frame + comparable;
    for (; frame < end && frame->position == code_position(address[-1], &layout, has_pointer);
         frame++)
        address--;
    frames->kept = (unsigned)(frame - frames->list);
    for (; address-- > frames->addresses; frame++) {
        frame->position = code_position(*address, &layout, has_pointer);
        frame->location = code_location(sender, *address, frame->position, &frames->texts);
    }
}

void frames_capture(struct python_frames *frames, struct sender *sender)
{
    uint32_t deaths = atomic_load_explicit(&code_deaths, memory_order_relaxed);
    bool was_cut = frames->is_cut;
    unsigned comparable = frames->depth;
    frames->depth = list_addresses(frames);
    if (comparable > frames->depth)
        comparable = frames->depth;
    if (unlikely(deaths != frames->code_deaths || was_cut != frames->is_cut))
        comparable = 0;
    frames->code_deaths = deaths;
    if (interpreter.minor >= 11)
        locate(frames, sender, comparable, true);
    else
        locate(frames, sender, comparable, false);
}

static void find_by_entry_frames(const struct python_frames *frames, uintptr_t *places)
{
    uintptr_t entry = 0;
    for (unsigned i = frames->depth; i-- > 0;) {
        if (byte_at(frames->addresses[i], interpreter.layout.frame_owner) >= FIRST_ENTRY_OWNER)
            entry = frames->addresses[i];
        *places++ = entry;
    }
}

/* In 3.10 each frame has a cframe. In 3.11 a cframe names the innermost of those that it runs. The
 * outermost cframe is part of the thread's state, and runs nothing. */
static void find_by_cframes(const struct python_frames *frames, uintptr_t *places)
{
    const struct python_layout *layout = &interpreter.layout;
    uintptr_t cframe = read_from_thread(frames->thread, layout->thread_cframe);
    for (unsigned i = 0; i < frames->depth; i++) {
        uintptr_t outer = cframe && i > 0 ? word_at(cframe, layout->cframe_previous) : 0;
        bool is_on_stack = outer && outer - frames->thread > MIN_PAGE;
        if (is_on_stack && (interpreter.minor == 10 ||
                            word_at(outer, layout->cframe_frame) == frames->addresses[i]))
            cframe = outer;
        places[frames->depth - 1 - i] = cframe;
    }
}

void frames_find_on_stack(const struct python_frames *frames, uintptr_t *places)
{
    if (interpreter.layout.frame_owner)
        find_by_entry_frames(frames, places);
    else
        find_by_cframes(frames, places);
}
