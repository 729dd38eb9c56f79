#include "tracer/accountant/memory_limits.h"

#include <fcntl.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "tracer/common/clock.h"
#include "tracer/common/procfs.h"

/* A large process takes seconds to die. */
#define DYING_NS (10 * SECOND)

static uint64_t machine_memory(void)
{
    struct sysinfo machine;
    return sysinfo(&machine) == 0 ? (uint64_t)machine.totalram * machine.mem_unit : 0;
}

/* Version 1 lists a dying process in the top group. */
static bool has_moved(struct cgroup *cgroup, int proc_directory)
{
    struct cgroup now = *cgroup;
    struct process_stat stat;
    cgroup_find(&now, proc_directory, CGROUP_MOUNT);
    bool is_same = now.version == cgroup->version && strcmp(now.path, cgroup->path) == 0;
    if (is_same || !procfs_stat(proc_directory, &stat) || stat.exiting)
        return false;
    *cgroup = now;
    return true;
}

void limits_read(struct limits_watch *watch, int proc_directory, uint64_t now_ns)
{
    bool is_same_group = !has_moved(&watch->cgroup, proc_directory) && watch->read_ns;
    struct cgroup_memory group = cgroup_read(&watch->cgroup);
    uint64_t kills = group.counts_oom_kills ? group.oom_kills
                                            : procfs_field(AT_FDCWD, "/proc/vmstat", "oom_kill ");
    if (is_same_group && kills > watch->oom_kills)
        watch->oom_kill_ns = now_ns;
    watch->oom_kills = kills;
    watch->read_ns = now_ns;
    watch->limits = (struct memory_limits){
        .cgroup_bytes = group.limit == UINT64_MAX ? 0 : group.limit,
        .machine_bytes = machine_memory(),
    };
}

bool limits_saw_oom_kill(const struct limits_watch *watch)
{
    return watch->oom_kill_ns && watch->read_ns - watch->oom_kill_ns < DYING_NS;
}

uint64_t limits_room(const struct limits_watch *watch)
{
    uint64_t available = procfs_field(AT_FDCWD, "/proc/meminfo", "MemAvailable:") * 1024;
    uint64_t in_cgroup = cgroup_read(&watch->cgroup).room;
    return available < in_cgroup ? available : in_cgroup;
}
