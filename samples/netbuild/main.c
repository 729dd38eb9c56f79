/* Netbuilding: finds the electrically connected sets of rectangles in a random VLSI layout. */
#include <getopt.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "samples/netbuild/scanline.h"
#include "samples/sample.h"

#define MAX_THREADS 4096

static const char usage[] =
    "usage: netbuild [--rectangles N] [--threads N] [--tasks N] [--seed N] [--list]\n"
    "  --rectangles N  in each task (default 1000000)\n"
    "  --threads N     that share the tasks (default 1)\n"
    "  --tasks N       identical netbuilds (default: one for each thread)\n"
    "  --seed N        of the random layout (default 1)\n"
    "  --list          print each rectangle: layer, left, right, bottom, top, net\n";

struct job {
    size_t rectangles, threads, tasks, seed;
    bool list;
    atomic_size_t tasks_taken;
};

static void list_shapes(const struct netlist *netlist)
{
    for (struct shape *shape = netlist->shapes; shape; shape = shape->older)
        printf("%d %d %d %d %d %u\n", shape->layer, shape->box.left, shape->box.right,
               shape->box.bottom, shape->box.top, net_of(shape)->number);
}

static void run_task(const struct job *job)
{
    struct layout layout;
    create_random_input(&layout, job->rectangles, job->seed);
    sort_layout(&layout);
    struct netlist netlist = form_nets(&layout);
    if (job->list)
        list_shapes(&netlist);
    printf("%zu rectangles form %zu nets; the largest has %zu\n", netlist.shape_count,
           netlist.net_count, netlist.largest_net);
    destroy_netlist(&netlist);
    destroy_layout(&layout);
}

static void *run_tasks(void *argument)
{
    struct job *job = argument;
    while (atomic_fetch_add(&job->tasks_taken, 1) < job->tasks)
        run_task(job);
    return NULL;
}

static size_t parse_count(const char *text, size_t limit)
{
    char *end;
    unsigned long long count = strtoull(text, &end, 10);
    if (*end || count < 1 || count > limit) {
        fprintf(stderr, "netbuild: '%s' is not a number from 1 to %zu\n", text, limit);
        exit(2);
    }
    return (size_t)count;
}

static void parse_options(struct job *job, int argc, char **argv)
{
    static const struct option options[] = {
        {"rectangles", required_argument, NULL, 'r'},
        {"threads", required_argument, NULL, 't'},
        {"tasks", required_argument, NULL, 'k'},
        {"seed", required_argument, NULL, 's'},
        {"list", no_argument, NULL, 'l'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    int option;
    while ((option = getopt_long(argc, argv, "", options, NULL)) != -1 || optind < argc) {
        if (option == 'r')
            job->rectangles = parse_count(optarg, UINT32_MAX);
        else if (option == 't')
            job->threads = parse_count(optarg, MAX_THREADS);
        else if (option == 'k')
            job->tasks = parse_count(optarg, INT32_MAX);
        else if (option == 's')
            job->seed = parse_count(optarg, UINT32_MAX);
        else if (option == 'l')
            job->list = true;
        else {
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
    }
    if (!job->tasks)
        job->tasks = job->threads;
}

int main(int argc, char **argv)
{
    struct job job = {.rectangles = 1000000, .threads = 1, .seed = 1};
    parse_options(&job, argc, argv);

    pthread_t helpers[MAX_THREADS];
    size_t helper_count = job.threads - 1;
    for (size_t helper = 0; helper < helper_count; helper++) {
        int error = pthread_create(&helpers[helper], NULL, run_tasks, &job);
        if (error) {
            fprintf(stderr, "netbuild: cannot start a thread: %s\n", strerror(error));
            exit(1);
        }
    }
    run_tasks(&job);
    for (size_t helper = 0; helper < helper_count; helper++)
        pthread_join(helpers[helper], NULL);
    return 0;
}
