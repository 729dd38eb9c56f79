#ifndef NETBUILD_SCANLINE_H
#define NETBUILD_SCANLINE_H

#include "samples/netbuild/nets.h"

/* Sweeps a sorted layout from left to right. Rectangles connect where they overlap in one layer,
 * or in two adjacent ones. */
struct netlist form_nets(const struct layout *layout);

#endif
