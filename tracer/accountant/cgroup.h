/* The memory cgroup of a process, of version 1 or 2. */
#ifndef BFM_ACCOUNTANT_CGROUP_H
#define BFM_ACCOUNTANT_CGROUP_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#define CGROUP_MOUNT "/sys/fs/cgroup"

struct cgroup {
    const char *mount;
    int version; /* 0: there is none */
    char path[PATH_MAX];
};

/* The groups above count too: the tightest of them decides. */
struct cgroup_memory {
    uint64_t limit; /* UINT64_MAX: none */
    uint64_t room;  /* what can still be had, if the page cache gives way */
    bool counts_oom_kills;
    uint64_t oom_kills; /* so far, in the group itself */
};

/* Leaves `cgroup` as it was if the process is gone. */
void cgroup_find(struct cgroup *cgroup, int proc_directory, const char *mount);

struct cgroup_memory cgroup_read(const struct cgroup *cgroup);

#endif
