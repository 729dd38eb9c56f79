/* `bfm symbolize`: adds names to traces after the run. */
#include <dirent.h>
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "tracer/common/text.h"
#include "tracer/symbolize/symbolize.h"

static const char help[] =
    "usage: bfm symbolize [options] PATH...\n"
    "\n"
    "Add function names, files and lines to a trace, or to each trace in a directory.\n"
    "Files are matched by build ID, so a wrong build is never used. The modules' own\n"
    "paths and /usr/lib/debug are always searched.\n"
    "\n"
    "options:\n"
    "  -h, --help            show this help message and exit\n"
    "  --debug-dir DIR       also search below DIR for debug files, .dwp files and\n"
    "                        unstripped binaries, under any name, and for .dwo files;\n"
    "                        can be repeated\n"
    "  --debuginfod          also ask the servers in DEBUGINFOD_URLS\n"
    "\n"
    "examples:\n"
    "  bfm symbolize bfm-traces --debug-dir ./debug\n"
    "  bfm symbolize bfm-traces/server.4242.bfm --debuginfod\n";

static void add_directory(struct sources *sources, const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        die(EXIT_USAGE, "--debug-dir %s: %s", path, strerror(errno));
    *vector_add(&sources->directories) = path;
}

static void read_options(struct sources *sources, int argc, char **argv)
{
    static const struct option options[] = {{"help", no_argument, NULL, 'h'},
                                            {"debug-dir", required_argument, NULL, 'd'},
                                            {"debuginfod", no_argument, NULL, 's'},
                                            {0}};
    opterr = 0;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h')
            exit(fputs(help, stdout) < 0 || fflush(stdout) ? EXIT_USAGE : 0);
        else if (option == 'd')
            add_directory(sources, optarg);
        else if (option == 's')
            sources_use_servers(sources);
        else if (option == ':')
            die(EXIT_USAGE, "--debug-dir needs a directory");
        else
            die(EXIT_USAGE, "unknown option %s; see `bfm symbolize --help`", argv[optind - 1]);
    }
    if (optind == argc)
        die(EXIT_USAGE, "name a trace or a directory of them; see `bfm symbolize --help`");
}

static int is_trace_name(const struct dirent *entry)
{
    const char *extension = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && extension && strcmp(extension, ".bfm") == 0;
}

static bool symbolize_path(const char *path, struct sources *sources)
{
    struct dirent **entries;
    int count = scandir(path, &entries, is_trace_name, alphasort);
    if (count < 0)
        return symbolize_trace(path, sources);
    if (count == 0)
        say("%s: holds no trace", path);
    bool succeeded = count > 0;
    for (int i = 0; i < count; i++) {
        char *trace = format_text("%s/%s", path, entries[i]->d_name);
        succeeded &= symbolize_trace(trace, sources);
        free(trace);
        free(entries[i]);
    }
    free(entries);
    return succeeded;
}

int main(int argc, char **argv)
{
    (void)signal(SIGXFSZ, SIG_IGN);
    struct sources sources = {0};
    read_options(&sources, argc, argv);
    bool succeeded = true;
    for (int i = optind; i < argc; i++)
        succeeded &= symbolize_path(argv[i], &sources);
    sources_free(&sources);
    return succeeded ? 0 : EXIT_USAGE;
}
