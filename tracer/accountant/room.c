#include "tracer/accountant/room.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tracer/common/containers/memory.h"
#include "tracer/common/procfs.h"

struct cgroup_files {
    const char *root, *limit, *usage, *reclaimable;
};

static const struct cgroup_files version_1 = {"/sys/fs/cgroup/memory", "memory.limit_in_bytes",
                                              "memory.usage_in_bytes", "total_inactive_file "};
static const struct cgroup_files version_2 = {"/sys/fs/cgroup", "memory.max", "memory.current",
                                              "inactive_file "};

static uint64_t room_in(const char *path, const struct cgroup_files *files)
{
    int cgroup = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (cgroup < 0)
        return UINT64_MAX;
    uint64_t limit = procfs_field(cgroup, files->limit, "");
    uint64_t used = procfs_field(cgroup, files->usage, "");
    uint64_t reclaimable = procfs_field(cgroup, "memory.stat", files->reclaimable);
    close(cgroup);
    used -= MIN_OF(used, reclaimable);
    return limit ? limit - MIN_OF(limit, used) : UINT64_MAX;
}

/* "id:controllers:path" */
static void follow_hierarchy(char *line, void *context)
{
    uint64_t *room = context;
    const char *group = strstr(line, ":/");
    bool is_version_2 = strncmp(line, "0::", 3) == 0;
    if (!group || !(is_version_2 || strstr(line, ":memory:")))
        return;
    const struct cgroup_files *files = is_version_2 ? &version_2 : &version_1;
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s%s", files->root, group + 1);
    for (; strlen(path) >= strlen(files->root); *strrchr(path, '/') = '\0') {
        uint64_t here = room_in(path, files);
        *room = MIN_OF(*room, here);
    }
}

uint64_t room_for(int directory)
{
    uint64_t room = procfs_field(AT_FDCWD, "/proc/meminfo", "MemAvailable:") * 1024;
    procfs_visit_file(directory, "cgroup", follow_hierarchy, &room);
    return room;
}
