#include "tracer/common/directory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Many processes of one job may be doing this at once, so finding a directory there is success. */
static bool make_directories(char *path)
{
    if (mkdir(path, 0777) == 0 || errno == EEXIST)
        return true;
    char *slash = strrchr(path, '/');
    if (errno != ENOENT || !slash || slash == path)
        return false;
    *slash = '\0';
    bool has_parent = make_directories(path);
    *slash = '/';
    return has_parent && (mkdir(path, 0777) == 0 || errno == EEXIST);
}

/* access() tells root that it may write to /proc and /sys. Making a nameless file does not. */
static bool takes_files(const char *directory)
{
    int probe = open(directory, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    if (probe >= 0)
        return close(probe) == 0;
    if (errno != EOPNOTSUPP && errno != EISDIR)
        return false;
    char name[PATH_MAX + 16];
    snprintf(name, sizeof name, "%s/.bfm-XXXXXX", directory);
    probe = mkostemp(name, O_CLOEXEC);
    return probe >= 0 && close(probe) == 0 && unlink(name) == 0;
}

bool prepare_directory(const char *path, char absolute[PATH_MAX])
{
    char copy[PATH_MAX];
    if (snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy) {
        errno = ENAMETOOLONG;
        return false;
    }
    return make_directories(copy) && realpath(path, absolute) && takes_files(absolute);
}
