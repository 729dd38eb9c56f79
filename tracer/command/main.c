/* The `bfm` command. It records by itself, and leaves questions to the analyser. */
#include <stdio.h>
#include <string.h>

#include "tracer/command/help.h"
#include "tracer/command/home.h"
#include "tracer/command/verbs.h"
#include "tracer/common/text.h"

static const struct verb {
    const char *name;
    int (*perform)(int argc, char **argv);
    const char *help;
} verbs[] = {
    {"run", verb_run, run_help},       {"mark", verb_mark, mark_help},
    {"pause", verb_pause, pause_help}, {"resume", verb_resume, resume_help},
    {"scan", verb_scan, scan_help},
};

static int print(const char *text)
{
    return fputs(text, stdout) < 0 || fflush(stdout) != 0 ? EXIT_USAGE : 0;
}

static int dispatch(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof verbs / sizeof *verbs; i++)
        if (strcmp(argv[1], verbs[i].name) == 0)
            return is_help_flag(argv[2]) ? print(verbs[i].help)
                                         : verbs[i].perform(argc - 1, argv + 1);
    if (strcmp(argv[1], "symbolize") == 0)
        exec_helper("bfm-symbolize", argv + 1);
    exec_helper("bfm-analyze", argv);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs(main_help, stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--version") == 0)
        return print("bfm " BFM_VERSION "\n");
    bool wants_help = strcmp(argv[1], "help") == 0;
    if (is_help_flag(argv[1]) || (wants_help && argc == 2))
        return print(main_help);
    if (wants_help)
        return dispatch(3, (char *[]){argv[0], argv[2], "--help", NULL});
    return dispatch(argc, argv);
}
