#include "tracer/ledger/timelines/marks.h"

#include "libbfm/assert.h"
#include "tracer/ledger/timelines/history.h"

static size_t cost_of(const char *name)
{
    return strlen(name) + 1 + sizeof(struct mark);
}

/* Chooses every second mark, of the exact ones or of all. The last always stays: the accounts' sets
 * of changes refer to it. */
static struct bitset choose_victims(const struct marks *marks, bool only_exact)
{
    struct bitset all = {0}, repeats = {0}, victims = {0};
    struct map names = {0};
    size_t all_count = 0, repeat_count = 0;
    for (uint32_t i = 0; i + 1 < marks->marks.count; i++) {
        const struct mark *mark = &marks->marks.items[i];
        if (only_exact && !mark->exact)
            continue;
        bitset_add(&all, i);
        all_count++;
        if ((*map_at(&names, hash_text(mark->name)))++) {
            bitset_add(&repeats, i);
            repeat_count++;
        }
    }
    bool chosen = all_count != 1;
    const struct bitset *candidates = repeat_count > all_count / 2 + 1 ? &repeats : &all;
    BITSET_FOR_EACH (i, candidates)
        if ((chosen = !chosen))
            bitset_add(&victims, i);
    bitset_free(&all);
    bitset_free(&repeats);
    map_free(&names);
    return victims;
}

/* Hands the changes of marks that are no longer exact on to the next one that is. Works backward,
 * so that the later of two changes of an account is the one that stays. */
static void hand_states_on(struct marks *marks)
{
    struct map last_seen = {0};
    struct marked *states = marks->states.items;
    size_t kept = marks->states.count;
    uint32_t heir = (uint32_t)marks->marks.count, looked_at = heir;
    ASSERT(marks->marks.items[heir - 1].exact);
    for (size_t i = marks->states.count; i-- > 0;) {
        struct marked state = states[i];
        for (; looked_at >= state.mark; looked_at--)
            if (marks->marks.items[looked_at - 1].exact)
                heir = looked_at;
        state.mark = heir;
        uint64_t *seen = map_at(&last_seen, timeline_key(state.memory, state.chain));
        if (*seen != heir)
            states[--kept] = state;
        *seen = heir;
    }
    marks->states.count -= kept;
    if (kept)
        memmove(states, states + kept, marks->states.count * sizeof *states);
    map_free(&last_seen);
}

static void remove_marks(struct marks *marks, const struct bitset *victims)
{
    size_t kept = 0, state = 0;
    for (uint32_t i = 0; i < marks->marks.count; i++) {
        struct mark mark = marks->marks.items[i];
        if (bitset_has(victims, i)) {
            marks->name_bytes -= cost_of(mark.name);
            marks->dropped++;
            free(mark.name);
            continue;
        }
        marks->marks.items[kept++] = mark;
        for (; state < marks->states.count && marks->states.items[state].mark == i + 1; state++)
            marks->states.items[state].mark = (uint32_t)kept;
    }
    marks->marks.count = kept;
}

static bool thin(struct marks *marks, bool only_states)
{
    struct bitset victims = choose_victims(marks, only_states);
    if (bitset_next(&victims, 0) == BITSET_END)
        return false;
    BITSET_FOR_EACH (i, &victims)
        marks->marks.items[i].exact = false;
    hand_states_on(marks);
    marks->states_after_thinning = marks->states.count;
    if (!only_states)
        remove_marks(marks, &victims);
    bitset_free(&victims);
    marks->version++;
    return true;
}

bool marks_thin_names(struct marks *marks)
{
    return thin(marks, false);
}

bool marks_thin_states(struct marks *marks)
{
    return thin(marks, true);
}

/* Joins neighbouring pauses, so that no paused time is ever shown as traced. */
bool marks_thin_pauses(struct marks *marks)
{
    size_t count = marks->pauses.count, kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool is_inner = i % 4 == 2 || (i % 4 == 1 && i + 1 < count);
        if (!is_inner)
            marks->pauses.items[kept++] = marks->pauses.items[i];
    }
    marks->pauses.count = kept;
    marks->dropped += count - kept;
    marks->version++;
    return kept < count;
}

static void save_states(struct marks *marks, struct accounts *accounts, uint32_t memory)
{
    ASSERT(accounts->step_extremes.count == 0);
    BITSET_FOR_EACH (chain, &accounts->changed_since_mark) {
        struct chain_state state = accounts_state(accounts, chain);
        if (marks->marks.count == 1 && !state.blocks && !state.bytes)
            continue;
        *vector_add(&marks->states) = (struct marked){state.bytes,
                                                      state.blocks,
                                                      (float)state.bytes_error,
                                                      (float)state.blocks_error,
                                                      (uint32_t)marks->marks.count,
                                                      chain,
                                                      memory};
    }
    bitset_clear(&accounts->changed_since_mark);
}

void marks_add(struct marks *marks, struct accounts *accounts, uint64_t now, const char *name)
{
    struct mark mark = {now, copy_text(name), true};
    *vector_add(&marks->marks) = mark;
    marks->name_bytes += cost_of(name);
    for (uint32_t memory = 0; memory < MEMORY_KINDS; memory++)
        save_states(marks, &accounts[memory], memory);

    if (marks->name_bytes > marks->limit / 8)
        marks_thin_names(marks);
    /* One mark's state alone can be over the limit, and must not cause a pass at every mark. */
    if (marks->states.count * sizeof(struct marked) > marks->limit &&
        marks->states.count > marks->states_after_thinning / 4 * 5)
        marks_thin_states(marks);
}

void marks_set_paused(struct marks *marks, uint64_t now, bool paused)
{
    if (paused == marks->pauses.count % 2)
        return;
    *vector_add(&marks->pauses) = now;
    if (marks->pauses.count * sizeof(uint64_t) > marks->limit / 8)
        marks_thin_pauses(marks);
}

void marks_free(struct marks *marks)
{
    for (size_t i = 0; i < marks->marks.count; i++)
        free(marks->marks.items[i].name);
    vector_free(&marks->marks);
    vector_free(&marks->states);
    vector_free(&marks->pauses);
    *marks = (struct marks){.limit = marks->limit};
}
