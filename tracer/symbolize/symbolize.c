#include "tracer/symbolize/symbolize.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/text.h"
#include "tracer/symbolize/names.h"

#define MODULES_NAMED 10

struct trace_job {
    const char *path;
    struct trace_file file;
    struct stat status;
    uint8_t *bytes;
    struct read_result reading;
    struct names names;
    struct output output;
};

static bool refuse(const struct trace_job *job, const char *reason)
{
    say("%s: %s", job->path, reason);
    return false;
}

static bool load(struct trace_job *job)
{
    int descriptor = open(job->path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return refuse(job, errno == ELOOP ? "is a symbolic link; name the trace itself"
                                          : strerror(errno));
    job->file = (struct trace_file){copy_text(job->path), descriptor, 0};
    if (fstat(descriptor, &job->status) != 0 || !S_ISREG(job->status.st_mode))
        return refuse(job, "is not a regular file");
    if (!trace_file_lock(&job->file))
        return refuse(job, "is still being written; try again when the program has ended");

    uint8_t header[TRACE_HEADER_BYTES];
    bool is_trace = pread(descriptor, header, sizeof header, 0) == sizeof header &&
                    memcmp(header, TRACE_MAGIC, TRACE_MAGIC_BYTES) == 0;
    size_t size = is_trace ? (size_t)job->status.st_size : 0;
    job->bytes = allocate_zeroed(size, 1);
    for (ssize_t count; job->file.size < size; job->file.size += (size_t)count)
        if ((count = read(descriptor, job->bytes + job->file.size, size - job->file.size)) <= 0)
            return refuse(job, count ? strerror(errno) : "shrank while it was read");
    return true;
}

static bool parse(struct trace_job *job)
{
    job->reading = read_trace(job->bytes, (size_t)job->file.size, names_read, &job->names);
    switch (job->reading.condition) {
    case TRACE_FOREIGN:
        return refuse(job, job->status.st_size ? "is not a BFM trace" : "is empty");
    case TRACE_NEWER:
        return refuse(job, "was written by a newer BFM; use that version");
    case TRACE_DAMAGED:
        say("%s: chunk %zu is damaged; the file is left as it is", job->path,
            job->reading.chunks + 1);
        return false;
    case TRACE_CUT:
        say("%s: is cut inside chunk %zu; going on with the whole chunks", job->path,
            job->reading.chunks + 1);
        break;
    case TRACE_WHOLE:
        break;
    }
    return !job->names.is_too_large || refuse(job, "has more names than a trace can have");
}

static bool improve(struct trace_job *job, struct sources *sources, size_t *improved)
{
    struct output *output = &job->output;
    output->budget = UINT64_MAX;
    if (!trace_file_create_draft(&output->file, job->path) ||
        !trace_file_append(&output->file, job->bytes, job->reading.bytes) ||
        fchmod(output->file.descriptor, job->status.st_mode & 0777) != 0)
        return refuse(job, strerror(errno));
    /* Only root can give a file away; for anyone else it is theirs already, or becomes so. */
    if (geteuid() == 0 && fchown(output->file.descriptor, job->status.st_uid, job->status.st_gid))
        say("%s: will belong to root: %s", job->path, strerror(errno));
    *improved = names_improve(&job->names, sources, output);
    if (output->error)
        return refuse(job, strerror(output->error));
    if (*improved && (fsync(output->file.descriptor) != 0 ||
                      !trace_file_replace(&job->file, &output->file, job->path)))
        return refuse(job, strerror(errno));
    return true;
}

/* False if the module lacks nothing. */
static bool say_what_is_lacking(const struct names *names, uint32_t id)
{
    const struct strings *strings = &names->catalog.strings;
    const struct module *module = catalog_module(&names->catalog, id);
    const char *path = strings_text(strings, module->path);
    const char *missing_file = names_missing_file(names, id);
    if (missing_file)
        say("%s lacks inlined frames or lines, since %s is missing or unreadable: give "
            "--debug-dir a directory that has it",
            path, missing_file);
    else if (module->debug_info || !names_lacking(names, id, HAS_FUNCTION))
        return false;
    else if (module->build_id)
        say("no symbols for %s: install its debug package, or give --debug-dir a file with "
            "build ID %s",
            path, strings_text(strings, module->build_id));
    else
        say("no symbols for %s, which has no build ID: link it with -Wl,--build-id", path);
    return true;
}

static void report(const struct trace_job *job, size_t improved)
{
    const struct names *names = &job->names;
    say("%s: added names or lines to %zu of %zu locations", job->path, improved,
        names->locations.count);
    for (uint32_t id = 1, named = 0; id <= names->catalog.modules.count && named < MODULES_NAMED;
         id++)
        named += say_what_is_lacking(names, id);
}

bool symbolize_trace(const char *path, struct sources *sources)
{
    struct trace_job job = {.path = path};
    size_t improved = 0;
    bool succeeded = load(&job) && parse(&job) && improve(&job, sources, &improved);
    if (succeeded)
        report(&job, improved);
    trace_file_remove(&job.output.file);
    output_free(&job.output);
    trace_file_close(&job.file);
    names_free(&job.names);
    free(job.bytes);
    return succeeded;
}
