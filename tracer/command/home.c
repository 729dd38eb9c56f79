#include "tracer/command/home.h"

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tracer/common/text.h"

/* LD_PRELOAD is split at the first two and has no quoting; the third begins a substitution. */
#define LOADER_SPECIALS " :$"

static void join(char path[PATH_MAX], const char *directory, const char *name)
{
    if (snprintf(path, PATH_MAX, "%s/%s", directory, name) >= PATH_MAX)
        die(EXIT_USAGE, "BFM is installed under too long a path: %s", directory);
}

static void find_library_directory(char directory[PATH_MAX])
{
    char prefix[PATH_MAX];
    if (!realpath("/proc/self/exe", prefix))
        die(EXIT_USAGE, "cannot find where BFM is installed: %s (is /proc mounted?)",
            strerror(errno));
    for (int level = 0; level < 2; level++) {
        char *slash = strrchr(prefix, '/');
        if (slash)
            *slash = '\0';
    }
    join(directory, prefix, "lib");
}

void exec_helper(const char *name, char **argv)
{
    char library[PATH_MAX], helpers[PATH_MAX], path[PATH_MAX];
    find_library_directory(library);
    join(helpers, library, "bfm");
    join(path, helpers, name);
    argv[0] = path;
    execv(path, argv);
    if (errno == ENOENT && strcmp(name, "bfm-analyze") == 0)
        die(EXIT_USAGE, "`bfm %s` needs the analyser, which is not installed at %s", argv[1], path);
    die(EXIT_USAGE, "cannot run %s: %s", path, strerror(errno));
}

static uint64_t fnv1a(const char *text)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    return hash;
}

/* Code is loaded through it, so nobody else may be able to change it. */
static bool make_own_directory(const char *path)
{
    struct stat status;
    mkdir(path, 0711);
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

static bool make_link(const char *target, const char *link)
{
    char found[PATH_MAX] = "";
    if (symlink(target, link) == 0)
        return true;
    return readlink(link, found, sizeof found - 1) > 0 && strcmp(found, target) == 0;
}

/* The link stays, for daemons that exec after we have gone, and serves every later run. */
static void make_plain_alias(const char *library, char alias[PATH_MAX])
{
    const char *places[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"};
    char links[PATH_MAX], name[32];
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        if (!places[i] || places[i][0] != '/' || strpbrk(places[i], LOADER_SPECIALS))
            continue;
        snprintf(name, sizeof name, "bfm-links-%u", (unsigned)geteuid());
        join(links, places[i], name);
        snprintf(name, sizeof name, "%016" PRIx64, fnv1a(library));
        join(alias, links, name);
        if (make_own_directory(links) && make_link(library, alias))
            return;
    }
    die(EXIT_USAGE, "cannot preload from %s, because of a space, colon or $ in it: move BFM",
        library);
}

static void require(const char *directory, const char *name, int access_mode)
{
    char path[PATH_MAX];
    join(path, directory, name);
    if (access(path, access_mode) != 0)
        die(EXIT_USAGE, "cannot use %s: %s (reinstall BFM)", path, strerror(errno));
}

void find_tracer(char path[PATH_MAX])
{
    char library[PATH_MAX], alias[PATH_MAX];
    find_library_directory(library);
    require(library, TRACER_NAME, R_OK);
    require(library, "bfm/bfm-account", X_OK);
    bool awkward = strpbrk(library, LOADER_SPECIALS);
    if (awkward)
        make_plain_alias(library, alias);
    join(path, awkward ? alias : library, TRACER_NAME);
}
