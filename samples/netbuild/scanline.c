#include "samples/netbuild/scanline.h"

#include "samples/netbuild/intervals.h"
#include "samples/netbuild/queue.h"
#include "samples/sample.h"

/* A rectangle that the scanline has yet to reach: the first of what remains of its layer. */
struct arrival {
    const struct rectangle *rectangle;
    int layer;
};

/* A rectangle that the scanline crosses. */
struct crossing {
    struct interval *interval;
    int layer;
};

struct scanline {
    struct queue *arrivals;   /* by left edge: merges the layers into one stream */
    struct queue *departures; /* of crossings, by right edge */
    struct interval *crossed[LAYERS];
    struct netlist netlist;
};

static void expect(struct scanline *line, const struct rectangle *rectangle, int layer)
{
    if (!rectangle)
        return;
    struct arrival *arrival = xmalloc(sizeof *arrival);
    *arrival = (struct arrival){rectangle, layer};
    queue_push(&line->arrivals, rectangle->box.left, arrival);
}

static void advance_to(struct scanline *line, int32_t x)
{
    while (line->departures && line->departures->key < x) {
        struct crossing *crossing = queue_pop(&line->departures);
        interval_remove(&line->crossed[crossing->layer], crossing->interval);
        free(crossing);
    }
}

static void connect_overlaps(struct scanline *line, struct shape *shape)
{
    struct hit *hits = NULL;
    for (int layer = shape->layer - 1; layer <= shape->layer + 1; layer++)
        if (layer >= 0 && layer < LAYERS)
            hits = interval_search(line->crossed[layer], shape->box.bottom, shape->box.top, hits);
    while (hits) {
        struct hit *next = hits->next;
        connect_shapes(&line->netlist, hits->item, shape);
        free(hits);
        hits = next;
    }
}

static void cross(struct scanline *line, struct shape *shape)
{
    struct crossing *crossing = xmalloc(sizeof *crossing);
    crossing->layer = shape->layer;
    crossing->interval =
        interval_insert(&line->crossed[shape->layer], shape->box.bottom, shape->box.top,
                        (uint32_t)line->netlist.shape_count, shape);
    queue_push(&line->departures, shape->box.right, crossing);
}

struct netlist form_nets(const struct layout *layout)
{
    struct scanline line = {0};
    for (int layer = 0; layer < LAYERS; layer++)
        expect(&line, layout->layers[layer], layer);
    while (line.arrivals) {
        struct arrival *arrival = queue_pop(&line.arrivals);
        struct shape *shape = start_net(&line.netlist, arrival->rectangle->box, arrival->layer);
        expect(&line, arrival->rectangle->next, arrival->layer);
        free(arrival);
        advance_to(&line, shape->box.left);
        connect_overlaps(&line, shape);
        cross(&line, shape);
    }
    advance_to(&line, INT32_MAX);
    return line.netlist;
}
