/* A peak made of data that is obsolete, but never leaked. A batch job reads a table as text and
 * parses it. It keeps the text, which it never reads again, while the solver needs the memory.
 * Guilty: load_raw_table. */
#include "samples/sample.h"

enum {
    ROWS = 200000,
    LINE_BYTES = 480,
    STEPS = 60,
    ROWS_PER_READ = 5000
};

struct station {
    double height;
    double readings[7];
};

static char **load_raw_table(void)
{
    uint64_t random = 1;
    char **lines = xmalloc(ROWS * sizeof *lines);
    for (uint32_t row = 0; row < ROWS; row++) {
        if (row % ROWS_PER_READ == 0)
            wait_for_input(4);
        lines[row] = xmalloc(LINE_BYTES);
        int used = snprintf(lines[row], LINE_BYTES, "%u,", random_below(&random, 3000));
        read_text(lines[row] + used, LINE_BYTES - used, row);
    }
    return lines;
}

static struct station **parse_stations(char **lines)
{
    struct station **stations = xmalloc(ROWS * sizeof *stations);
    for (int row = 0; row < ROWS; row++) {
        if (row % ROWS_PER_READ == 0)
            wait_for_input(4);
        stations[row] = xmalloc(sizeof **stations);
        *stations[row] = (struct station){.height = strtod(lines[row], NULL)};
    }
    return stations;
}

static float *solve_step(struct station **stations, const float *previous)
{
    float *levels = xmalloc(ROWS * sizeof *levels);
    for (int row = 0; row < ROWS; row++)
        levels[row] = previous ? previous[row] : (float)stations[row]->height;
    for (int row = 1; row < ROWS - 1; row++)
        levels[row] = (levels[row - 1] + levels[row] + levels[row + 1]) / 3;
    return levels;
}

static double simulate_flood(struct station **stations)
{
    float *history[STEPS];
    double level = 0;
    for (int step = 0; step < STEPS; step++) {
        wait_for_input(6); /* the step's rainfall is read */
        history[step] = solve_step(stations, step ? history[step - 1] : NULL);
    }
    for (int step = 0; step < STEPS; step++) {
        wait_for_input(5); /* the step is written out */
        level += history[step][ROWS / 2] / STEPS;
        free(history[step]);
    }
    return level;
}

int main(void)
{
    char **lines = load_raw_table();
    struct station **stations = parse_stations(lines);
    /* The bug: the lines should be freed here. */
    printf("mean level %.0f\n", simulate_flood(stations));
    for (int row = 0; row < ROWS; row++) {
        free(lines[row]);
        free(stations[row]);
    }
    free(lines);
    free(stations);
    return 0;
}
