/* The second half of a round: from the streams into runs, in the order of the events' numbers. */
#include "libbfm/assert.h"
#include "tracer/accountant/intake.h"

/* The event at `position`, if all of it has arrived and it need not wait for the next round. */
static inline const struct wire_event *due_event(struct intake *intake, const struct stream *stream,
                                                 size_t position)
{
    ASSERT(position % 8 == 0 && position <= stream->tail);
    size_t available = stream->tail - position;
    if (available < sizeof(struct wire_event))
        return NULL;
    const struct wire_event *event = (const struct wire_event *)(stream->data + position);
    if (event->bytes == 0 || event->bytes % 8 != 0) {
        intake->error = INTAKE_DAMAGED;
        return NULL;
    }
    if (event->bytes > available || event->sequence - intake->horizon < intake->unsettled)
        return NULL;
    return event;
}

static uint32_t age_of(const struct intake *intake, const struct wire_event *event)
{
    return intake->horizon - event->sequence;
}

static void sift_down(struct intake *intake, uint32_t parent)
{
    struct turn *turns = intake->turns;
    struct turn moving = turns[parent];
    for (uint32_t child; (child = 2 * parent + 1) < intake->turn_count; parent = child) {
        if (child + 1 < intake->turn_count && turns[child + 1].age > turns[child].age)
            child++;
        if (turns[child].age <= moving.age)
            break;
        turns[parent] = turns[child];
    }
    turns[parent] = moving;
}

void intake_begin_merge(struct intake *intake)
{
    intake->turn_count = 0;
    for (uint32_t slot = 0; slot < intake->stream_count; slot++) {
        const struct stream *stream = &intake->streams[slot];
        const struct wire_event *event = due_event(intake, stream, stream->head);
        if (event)
            intake->turns[intake->turn_count++] = (struct turn){age_of(intake, event), slot};
    }
    for (uint32_t parent = intake->turn_count / 2; parent-- > 0;)
        sift_down(intake, parent);
}

/* The age of the oldest event that is due in any stream but the first. */
static uint32_t rival_age(const struct intake *intake)
{
    uint32_t left = intake->turn_count > 1 ? intake->turns[1].age : 0;
    uint32_t right = intake->turn_count > 2 ? intake->turns[2].age : 0;
    return left > right ? left : right;
}

bool intake_next(struct intake *intake, struct event_run *run)
{
    if (intake->turn_count == 0 || intake->error)
        return false;
    struct turn *first = &intake->turns[0];
    struct stream *stream = &intake->streams[first->slot];
    uint32_t rival = rival_age(intake);
    ASSERT(first->age >= rival && due_event(intake, stream, stream->head));

    size_t end = stream->head;
    uint32_t kinds = 0;
    const struct wire_event *event = (const struct wire_event *)(stream->data + end);
    do {
        kinds |= KIND_BIT(event->kind);
        end += event->bytes;
        event = due_event(intake, stream, end);
    } while (event && age_of(intake, event) >= rival &&
             !((kinds | KIND_BIT(event->kind)) & KIND_BIT(WIRE_FORK)));

    *run = (struct event_run){first->slot, kinds, stream->data + stream->head, end - stream->head};
    ASSERT(end <= stream->tail);
    stream->head = end;
    if (event)
        first->age = age_of(intake, event);
    else
        *first = intake->turns[--intake->turn_count];
    sift_down(intake, 0);
    return true;
}
