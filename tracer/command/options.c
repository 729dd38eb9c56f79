#include "tracer/command/options.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libbfm/assert.h"
#include "tracer/command/help.h"
#include "tracer/common/text.h"

#define MOST_OPTIONS 32

/* What getopt returns for a flag: its letter, or else its row in the table, beyond all letters. */
static int code_of(const struct setting *setting)
{
    return strcmp(setting->flag, "output") == 0 ? 'o' : 256 + (int)(setting - setting_table);
}

static void list_options(struct option options[MOST_OPTIONS])
{
    size_t count = 0;
    options[count++] = (struct option){"help", no_argument, NULL, 'h'};
    for (const struct setting *setting = setting_table; setting->variable; setting++) {
        ASSERT(count + 1 < MOST_OPTIONS);
        if (setting->flag)
            options[count++] = (struct option){
                .name = setting->flag,
                .has_arg = setting->expected ? required_argument : no_argument,
                .val = code_of(setting),
            };
    }
    options[count] = (struct option){0};
}

static void apply_flag(int code, const char *argument)
{
    if (code == 'h') {
        fputs(run_help, stdout);
        exit(0);
    }
    if (code == ':')
        die(EXIT_USAGE, "%s needs a value (see `bfm run --help`)", argument);
    for (const struct setting *setting = setting_table; setting->variable; setting++) {
        if (!setting->flag || code_of(setting) != code)
            continue;
        const char *value = setting->expected ? optarg : "1";
        if (!setting->parse(&(struct settings){0}, value))
            die(EXIT_USAGE, "--%s must be %s, not '%s'", setting->flag, setting->expected, value);
        setenv(setting->variable, value, 1);
        return;
    }
    die(EXIT_USAGE, "unknown option %s (see `bfm run --help`)", argument);
}

char **apply_options(int argc, char **argv, struct settings *settings)
{
    struct option options[MOST_OPTIONS];
    list_options(options);
    for (;;) {
        const char *argument = argv[optind];
        /* "+": the command's own flags are not ours, even without "--". */
        int code = getopt_long(argc, argv, "+:ho:", options, NULL);
        if (code == -1)
            break;
        apply_flag(code, argument);
    }
    const struct setting *bad = settings_parse(settings);
    if (bad)
        die(EXIT_USAGE, "%s, not '%s'", bad->complaint, settings_variable(bad->variable));
    if (optind == argc)
        die(EXIT_USAGE, "nothing to run: bfm run [options] -- COMMAND...");
    return argv + optind;
}
