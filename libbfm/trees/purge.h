/* When the subheaps give free memory back. Each function covers all of them, and takes their locks
 * one at a time. */
#ifndef BFM_PURGE_H
#define BFM_PURGE_H

#include "libbfm/base.h"

/* Ends an epoch: whatever stayed free all through it becomes overdue. */
void purge_end_epoch(void);

/* Gives back up to `budget` overdue bytes. Returns whether more remain. */
bool purge_overdue(size_t budget);

/* Does not wait for the epoch where far more is free than is likely to be used again, since the
 * program may not call the heap for hours. */
void purge_excess(void);

/* The heap has grown by `fresh` bytes although big free blocks may be resident. Gives back as much
 * of those, if that keeps the peak down. */
void purge_for_growth(size_t fresh);

/* Returns whether anything was given back. */
bool purge_everything(void);
void purge_address_space(void);

size_t purgeable_bytes(void);

#endif
