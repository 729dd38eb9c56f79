#include "samples/netbuild/nets.h"

#include "samples/sample.h"

struct shape *start_net(struct netlist *netlist, struct box box, int layer)
{
    struct net *net = xmalloc(sizeof *net);
    *net = (struct net){.shapes = 1, .number = (uint32_t)netlist->shape_count++};
    struct shape *shape = xmalloc(sizeof *shape);
    *shape = (struct shape){.older = netlist->shapes, .net = net, .box = box, .layer = layer};
    netlist->shapes = shape;
    netlist->net_count++;
    if (!netlist->largest_net)
        netlist->largest_net = 1;
    return shape;
}

static struct shape *find_root(struct shape *shape)
{
    return shape->parent ? (shape->parent = find_root(shape->parent)) : shape;
}

void connect_shapes(struct netlist *netlist, struct shape *a, struct shape *b)
{
    a = find_root(a);
    b = find_root(b);
    if (a == b)
        return;
    struct shape *root = a->net->rank >= b->net->rank ? a : b;
    struct shape *child = root == a ? b : a;
    root->net->rank += root->net->rank == child->net->rank;
    root->net->shapes += child->net->shapes;
    if (root->net->shapes > netlist->largest_net)
        netlist->largest_net = root->net->shapes;
    child->parent = root;
    free(child->net);
    child->net = NULL;
    netlist->net_count--;
}

const struct net *net_of(struct shape *shape)
{
    return find_root(shape)->net;
}

void destroy_netlist(struct netlist *netlist)
{
    while (netlist->shapes) {
        struct shape *shape = netlist->shapes;
        netlist->shapes = shape->older;
        if (shape->net)
            free(shape->net);
        free(shape);
    }
}
