/* A survey: which pages of a process are resident, and what the kernel has mapped there. */
#ifndef BFM_COMMON_SURVEY_H
#define BFM_COMMON_SURVEY_H

#include "tracer/common/containers/memory.h"

enum area_kind {
    AREA_ANONYMOUS, /* private, and without a name */
    AREA_SHARED,    /* shared memory, or a device's */
    AREA_CODE,      /* a part of a file that is not writable */
    AREA_DATA,      /* one that is, or the main thread's stack */
    AREA_TRACER,    /* the tracer's library and shared memory */
};

/* A line of /proc/PID/maps. */
struct area {
    uint64_t start, end;
    enum area_kind kind;
};

struct resident_run {
    uint64_t start, end;
    uint64_t before; /* the bytes of all earlier runs */
};

/* Both lists are in order of address. */
struct survey {
    VECTOR(struct area) areas;
    VECTOR(struct resident_run) runs;
};

static inline uint64_t survey_below(const struct survey *survey, uint64_t address)
{
    size_t low = 0, high = survey->runs.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (survey->runs.items[middle].start < address)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0)
        return 0;
    const struct resident_run *run = &survey->runs.items[low - 1];
    return run->before + MIN_OF(address, run->end) - run->start;
}

static inline uint64_t survey_resident(const struct survey *survey, uint64_t start, uint64_t end)
{
    return start < end ? survey_below(survey, end) - survey_below(survey, start) : 0;
}

static inline void survey_free(struct survey *survey)
{
    vector_free(&survey->areas);
    vector_free(&survey->runs);
}

#endif
