#include "tracer/accountant/cgroup.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/containers/memory.h"
#include "tracer/common/procfs.h"

/* Version 1 says "no limit" with a number just below 2^63. */
#define LARGEST_LIMIT (UINT64_C(1) << 60)

static const struct hierarchy {
    const char *directory, *limit, *usage, *reclaimable, *events;
} hierarchies[] = {
    [1] = {"/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file ",
           "memory.oom_control"},
    [2] = {"", "memory.max", "memory.current", "inactive_file ", "memory.events"},
};

static bool lists_memory(char *controllers)
{
    for (char *name; (name = strsep(&controllers, ","));)
        if (strcmp(name, "memory") == 0)
            return true;
    return false;
}

/* "ID:CONTROLLERS:PATH". Where both versions are mounted, the memory is version 1's. */
static void take_membership(char *line, void *context)
{
    struct cgroup *cgroup = context;
    strsep(&line, ":");
    char *controllers = strsep(&line, ":");
    if (!line || *line != '/')
        return;
    int version = !*controllers ? 2 : lists_memory(controllers) ? 1 : 0;
    if (version == 0 || cgroup->version == 1)
        return;
    cgroup->version = version;
    (void)snprintf(cgroup->path, sizeof cgroup->path, "%s", line[1] ? line : "");
}

void cgroup_find(struct cgroup *cgroup, int proc_directory, const char *mount)
{
    struct cgroup found = {.mount = mount};
    if (procfs_visit_file(proc_directory, "cgroup", take_membership, &found) && found.version)
        *cgroup = found;
}

static void add_group(struct cgroup_memory *memory, int group, const struct hierarchy *files)
{
    if (!memory->counts_oom_kills && faccessat(group, files->events, R_OK, 0) == 0) {
        memory->counts_oom_kills = true;
        memory->oom_kills = procfs_field(group, files->events, "oom_kill ");
    }
    uint64_t limit = procfs_field(group, files->limit, "");
    if (limit == 0 || limit > LARGEST_LIMIT)
        return;
    uint64_t used = procfs_field(group, files->usage, "");
    uint64_t reclaimable = procfs_field(group, "memory.stat", files->reclaimable);
    used -= MIN_OF(used, reclaimable);
    memory->limit = MIN_OF(memory->limit, limit);
    memory->room = MIN_OF(memory->room, limit - MIN_OF(limit, used));
}

/* A container may have its own group mounted at the top, so that the path leads nowhere. */
struct cgroup_memory cgroup_read(const struct cgroup *cgroup)
{
    struct cgroup_memory memory = {.limit = UINT64_MAX, .room = UINT64_MAX};
    if (!cgroup->version)
        return memory;
    const struct hierarchy *files = &hierarchies[cgroup->version];
    char path[2 * PATH_MAX];
    size_t top = strlen(cgroup->mount) + strlen(files->directory);
    (void)snprintf(path, sizeof path, "%s%s%s", cgroup->mount, files->directory, cgroup->path);
    for (char *end = strchr(path, '\0'); end && end >= path + top; end = strrchr(path, '/')) {
        *end = '\0';
        int group = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (group >= 0) {
            add_group(&memory, group, files);
            close(group);
        }
    }
    return memory;
}
