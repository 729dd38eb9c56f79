/* The limits of cgroups, in made-up hierarchies of both versions. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tracer/accountant/cgroup.h"

static char top[PATH_MAX];

static int make_top(void **unused)
{
    (void)unused;
    snprintf(top, sizeof top, "%s/bfm-cgroup-XXXXXX", P_tmpdir);
    return mkdtemp(top) ? 0 : -1;
}

static int remove_one(const char *path, const struct stat *stat, int kind, struct FTW *place)
{
    (void)stat, (void)kind, (void)place;
    return remove(path);
}

static int remove_top(void **unused)
{
    (void)unused;
    return nftw(top, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *name, const char *text)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", top, name);
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static struct cgroup_memory memory_of(const char *membership)
{
    struct cgroup cgroup = {0};
    put("cgroup", membership);
    int directory = open(top, O_RDONLY | O_DIRECTORY);
    cgroup_find(&cgroup, directory, top);
    close(directory);
    return cgroup_read(&cgroup);
}

static void the_tightest_group_of_version_2_decides(void **unused)
{
    (void)unused;
    put("jobs/memory.max", "5000\n");
    put("jobs/memory.current", "4000\n");
    put("jobs/memory.stat", "active_file 7\ninactive_file 500\n");
    put("jobs/memory.events", "oom 9\noom_kill 8\n");
    put("jobs/a:b/memory.max", "max\n");
    put("jobs/a:b/memory.events", "oom 4\noom_kill 3\noom_group_kill 1\n");
    struct cgroup_memory memory = memory_of("0::/jobs/a:b\n");
    assert_int_equal(memory.limit, 5000);
    assert_int_equal(memory.room, 1500);
    assert_int_equal(memory.oom_kills, 3);
}

static void version_1_comes_first_and_may_be_mounted_at_the_group(void **unused)
{
    (void)unused;
    put("memory.max", "1\n");
    put("memory/memory.limit_in_bytes", "8192\n");
    put("memory/memory.oom_control", "oom_kill_disable 1\nunder_oom 0\noom_kill 2\n");
    struct cgroup_memory memory = memory_of("5:cpu:/\n4:blkio,memory:/docker/1f\n0::/\n");
    assert_int_equal(memory.limit, 8192);
    assert_int_equal(memory.oom_kills, 2);
}

static void a_group_can_have_no_limit(void **unused)
{
    (void)unused;
    put("memory/memory.limit_in_bytes", "9223372036854771712\n");
    const char *memberships[] = {"4:memory:/\n", "0::/\n", "", "nonsense\n0::\n"};
    for (size_t i = 0; i < sizeof memberships / sizeof *memberships; i++) {
        struct cgroup_memory memory = memory_of(memberships[i]);
        assert_true(memory.limit == UINT64_MAX && !memory.counts_oom_kills);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, make_top, remove_top)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_tightest_group_of_version_2_decides),
        TEST(version_1_comes_first_and_may_be_mounted_at_the_group),
        TEST(a_group_can_have_no_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
