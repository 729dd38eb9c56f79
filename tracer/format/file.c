#include "tracer/format/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tracer/common/containers/memory.h"

#define MAX_NAMESAKES 1000000

bool trace_file_lock(const struct trace_file *file)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(file->descriptor, F_SETLK, &lock) == 0 || (errno != EACCES && errno != EAGAIN);
}

void trace_file_unlock(const struct trace_file *file)
{
    if (file->path)
        fcntl(file->descriptor, F_SETLK, &(struct flock){.l_type = F_UNLCK, .l_whence = SEEK_SET});
}

/* Takes `path` over. */
static bool adopt(struct trace_file *file, char *path, int descriptor)
{
    if (descriptor < 0) {
        free(path);
        return false;
    }
    *file = (struct trace_file){path, descriptor, 0};
    trace_file_lock(file);
    return true;
}

bool trace_file_create(struct trace_file *file, const char *stem)
{
    /* O_EXCL follows no link, and is atomic also between the hosts of a shared directory. */
    for (int number = 1; number <= MAX_NAMESAKES; number++) {
        char *path =
            number == 1 ? format_text("%s.bfm", stem) : format_text("%s.%d.bfm", stem, number);
        if (adopt(file, path, open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)))
            return true;
        if (errno != EEXIST)
            break;
    }
    return false;
}

bool trace_file_create_draft(struct trace_file *draft, const char *stem)
{
    const char *name = basename(stem);
    char *path = format_text("%.*s.%s.XXXXXX", (int)(name - stem), stem, name);
    return adopt(draft, path, mkostemp(path, O_CLOEXEC));
}

static bool still_has_its_name(const struct trace_file *file)
{
    struct stat named, ours;
    return file->path && lstat(file->path, &named) == 0 && fstat(file->descriptor, &ours) == 0 &&
           named.st_dev == ours.st_dev && named.st_ino == ours.st_ino;
}

bool trace_file_replace(struct trace_file *file, struct trace_file *draft, const char *stem)
{
    struct trace_file claimed = {0};
    if (!still_has_its_name(file) && !trace_file_create(&claimed, stem))
        return false;
    const char *path = claimed.path ? claimed.path : file->path;
    if (rename(draft->path, path) != 0) {
        trace_file_remove(&claimed);
        return false;
    }
    struct trace_file replacement = {copy_text(path), draft->descriptor, draft->size};
    free(draft->path);
    *draft = (struct trace_file){0};
    trace_file_close(&claimed);
    trace_file_close(file);
    *file = replacement;
    return true;
}

bool trace_file_append(struct trace_file *file, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        ssize_t written = pwrite(file->descriptor, (const char *)bytes + done, count - done,
                                 (off_t)(file->size + done));
        if (written > 0) {
            done += (size_t)written;
        } else if (written == 0 || errno != EINTR) {
            int cause = written ? errno : ENOSPC;
            while (ftruncate(file->descriptor, (off_t)file->size) != 0 && errno == EINTR)
                continue;
            errno = cause;
            return false;
        }
    }
    file->size += count;
    return true;
}

void trace_file_close(struct trace_file *file)
{
    if (file->path)
        close(file->descriptor);
    free(file->path);
    *file = (struct trace_file){0};
}

void trace_file_remove(struct trace_file *file)
{
    int cause = errno;
    if (still_has_its_name(file))
        unlink(file->path);
    trace_file_close(file);
    errno = cause;
}
