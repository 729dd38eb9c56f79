#include "tracer/command/options.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tracer/accountant/identity.h"
#include "tracer/command/help.h"
#include "tracer/common/size.h"
#include "tracer/common/text.h"

static bool is_mode(const char *text)
{
    return strcmp(text, "page") == 0 || strcmp(text, "opener") == 0 || strcmp(text, "exact") == 0;
}

static bool is_interval(const char *text)
{
    uint64_t bytes;
    return parse_size(text, &bytes) && bytes > 0;
}

static bool is_budget(const char *text)
{
    uint64_t bytes;
    return parse_size(text, &bytes) && bytes >= MIN_TRACE_BYTES;
}

static bool is_named(const char *text)
{
    return *text != '\0';
}

static const struct setting {
    const char *flag;
    int letter;
    const char *variable;
    bool (*accepts)(const char *text); /* NULL: the flag takes no value */
    const char *expected;
} settings[] = {
    {"mode", 'M', "BFM_MODE", is_mode, "page, opener or exact"},
    {"output", 'o', "BFM_OUTPUT", is_named, "a directory"},
    {"interval", 'I', "BFM_INTERVAL", is_interval, "a size above 0, such as 4096, 64k or 1M"},
    {"max-trace", 'T', "BFM_MAX_TRACE", is_budget, "a size of at least 64k, such as 10M or 1GiB"},
    {"leaks", 'L', "BFM_LEAKS", NULL, NULL},
    {"paused", 'P', "BFM_PAUSED", NULL, NULL},
};
#define SETTING_COUNT (sizeof settings / sizeof *settings)

static void apply_flag(int letter, const char *argument)
{
    if (letter == 'h') {
        fputs(run_help, stdout);
        exit(0);
    }
    if (letter == ':')
        die(EXIT_USAGE, "%s needs a value (see `bfm run --help`)", argument);
    for (const struct setting *setting = settings; setting < settings + SETTING_COUNT; setting++) {
        if (setting->letter != letter)
            continue;
        if (setting->accepts && !setting->accepts(optarg))
            die(EXIT_USAGE, "--%s must be %s, not '%s'", setting->flag, setting->expected, optarg);
        setenv(setting->variable, setting->accepts ? optarg : "1", 1);
        return;
    }
    die(EXIT_USAGE, "unknown option %s (see `bfm run --help`)", argument);
}

static void check_variables(void)
{
    for (const struct setting *setting = settings; setting < settings + SETTING_COUNT; setting++) {
        const char *value = getenv(setting->variable);
        if (value && *value && setting->accepts && !setting->accepts(value))
            die(EXIT_USAGE, "%s must be %s, not '%s'", setting->variable, setting->expected, value);
    }
}

char **apply_options(int argc, char **argv)
{
    struct option options[SETTING_COUNT + 2] = {{"help", no_argument, NULL, 'h'}};
    for (size_t i = 0; i < SETTING_COUNT; i++)
        options[i + 1] = (struct option){
            .name = settings[i].flag,
            .has_arg = settings[i].accepts ? required_argument : no_argument,
            .val = settings[i].letter,
        };
    for (;;) {
        const char *argument = argv[optind];
        /* "+": the command's own flags are not ours, even without "--". */
        int letter = getopt_long(argc, argv, "+:ho:", options, NULL);
        if (letter == -1)
            break;
        apply_flag(letter, argument);
    }
    check_variables();
    if (optind == argc)
        die(EXIT_USAGE, "nothing to run: bfm run [options] -- COMMAND...");
    return argv + optind;
}

bool is_switched_on(const char *variable)
{
    const char *value = getenv(variable);
    return value && *value && strcmp(value, "0") != 0;
}
