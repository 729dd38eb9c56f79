/* The output: sets of connected shapes, by union by rank with path compression. */
#ifndef NETBUILD_NETS_H
#define NETBUILD_NETS_H

#include "samples/netbuild/layout.h"

/* What is known of a whole net. Only its root has one. */
struct net {
    size_t shapes;
    uint32_t number;
    uint32_t rank;
};

struct shape {
    struct shape *older; /* links all shapes of a netlist */
    struct shape *parent;
    struct net *net;
    struct box box;
    int layer;
};

struct netlist {
    struct shape *shapes;
    size_t shape_count;
    size_t net_count;
    size_t largest_net;
};

/* Adds a shape that is, so far, a net of its own. */
struct shape *start_net(struct netlist *netlist, struct box box, int layer);
void connect_shapes(struct netlist *netlist, struct shape *a, struct shape *b);
const struct net *net_of(struct shape *shape);
void destroy_netlist(struct netlist *netlist);

#endif
