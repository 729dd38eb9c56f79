/* bfm-account SEGMENT_ID: started by the tracer, once for each image (see tracer/common/wire.h). */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tracer/accountant/rounds.h"
#include "tracer/accountant/signals.h"

/* Otherwise the trace could become descriptor 2, and receive some library's complaint. */
static void fill_standard_descriptors(void)
{
    int null = open("/dev/null", O_RDWR);
    while (null >= 0 && null <= STDERR_FILENO)
        null = dup(null);
    if (null >= 0)
        close(null);
}

/* The limits were meant for the program. */
static void lift_soft_limits(void)
{
    static const int resources[] = {
        RLIMIT_AS, RLIMIT_DATA, RLIMIT_FSIZE, RLIMIT_NOFILE, RLIMIT_NPROC, RLIMIT_CPU,
    };
    for (size_t i = 0; i < sizeof resources / sizeof *resources; i++) {
        struct rlimit limit;
        if (getrlimit(resources[i], &limit) == 0 && limit.rlim_cur != limit.rlim_max) {
            limit.rlim_cur = limit.rlim_max;
            setrlimit(resources[i], &limit);
        }
    }
}

/* Keeps no file system busy, and lets no umask of the program's lock its owner out of a trace. */
static void leave_surroundings(void)
{
    umask(077);
    (void)!chdir("/"); /* staying does no other harm */
}

static bool parse_segment_id(const char *text, int *id)
{
    char *end;
    long number = strtol(text, &end, 10);
    *id = (int)number;
    return end != text && !*end && number >= 0 && number <= INT_MAX;
}

int main(int argc, char **argv)
{
    static struct accountant accountant;
    int id;
    lift_soft_limits();
    if (argc != 2 || !parse_segment_id(argv[1], &id) ||
        !channel_attach(&accountant.recording.channel, id)) {
        fputs("bfm-account: this program is started by the tracer; try `bfm run`\n", stderr);
        return 2;
    }
    if (accountant.recording.channel.control->version != WIRE_VERSION) {
        channel_fail(&accountant.recording.channel,
                     "libbfm-trace.so and bfm-account are of different releases: reinstall BFM");
        return 1;
    }
    fill_standard_descriptors();
    signals_install();
    accountant.requests.listener = -1;

    if (accountant_start(&accountant)) {
        leave_surroundings();
        if (accountant_follow(&accountant))
            return 0;
    }
    accountant_give_up(&accountant);
    return 1;
}
