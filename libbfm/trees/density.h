/* Whether the program fills the memory that it gets. Huge pages make a dense heap several times
 * faster to fault in, and a sparse one many times larger, so they are used only on evidence.
 *
 * Probes are spread over the fresh memory that is handed out. A probe counts as filled if one of
 * some words in its page has since become anything but zero. Blocks no larger than a system page
 * need no probe, since their links touch every page. */
#ifndef BFM_DENSITY_H
#define BFM_DENSITY_H

#include "libbfm/system/os.h"

#define PROBES 16

struct density {
    /* The latest, inverted so that no scan takes them for references. Zero is sure to be filled. */
    uintptr_t probes[PROBES];
    unsigned probe_count;   /* ever placed */
    size_t unprobed;        /* bytes handed out since the last probe */
    size_t unjudged;        /* and since the last verdict */
    size_t page_faults;     /* at the last verdict that found empty probes */
    size_t dense_run;       /* bytes judged dense since the last other verdict */
    size_t sparse_run;      /* and likewise with at least half the probes empty */
    _Atomic bool is_patchy; /* by the last verdict, a quarter of the pages stay untouched */
};

/* Notes `fresh` bytes handed out, whose probes go into the range `probed`. */
void density_note(struct density *density, size_t fresh, struct range probed);

/* Reads the probes, if there is enough to judge. */
void density_judge(struct density *density);

/* Whether the evidence justifies huge pages for so many more bytes. */
bool density_favours_huge(struct density *density, size_t size, bool zeroed);

#endif
