/* Programs that believe every descriptor is theirs. */
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "scenario.h"

static int descriptor_limit(void)
{
    long limit = sysconf(_SC_OPEN_MAX);
    return limit < 65536 ? limit : 65536;
}

static void churn_briefly(int signal)
{
    churn(3);
}

/* A signal frame makes some unwinders open descriptors, and go on using their numbers. */
static void churn_in_handler(void)
{
    signal(SIGUSR1, churn_briefly);
    raise(SIGUSR1);
}

static void open_first_files(void)
{
    churn_in_handler();
    hold_small();
    for (int i = 0; i < 20; i++)
        printf("%d\n", open("/dev/null", O_RDONLY));
}

static void list_what_exec_would_keep(void)
{
    hold_small();
    for (int fd = 0; fd < descriptor_limit(); fd++)
        if (fcntl(fd, F_GETFD) == 0)
            printf("%d\n", fd);
}

/* As test suites do, to find leaked descriptors. */
static void list_open_descriptors(void)
{
    churn(100);
    struct stat file;
    for (int fd = 0; fd < descriptor_limit(); fd++)
        if (arguments[0] ? fcntl(fd, F_GETFD) >= 0 : fstat(fd, &file) == 0)
            printf("%d\n", fd);
    hold_small();
}

static void close_one_by_one(void)
{
    churn(100);
    for (int fd = 0; fd < descriptor_limit(); fd++)
        close(fd);
    churn(500);
    hold_small();
}

static void close_by_system_call(void)
{
    churn(100);
    CHECK(syscall(SYS_close_range, 0, ~0u, 0) == 0);
    churn(500);
    hold_small();
}

static void close_and_fork(void)
{
    churn(100);
    closefrom(3);
    pid_t child = fork();
    if (child == 0)
        closefrom(3);
    churn(500);
    hold_small();
    CHECK(child == 0 || status_of(child) == 0);
}

/* Puts `fd` in the place of every other descriptor, and of the numbers that a library would get. */
static void cover_all_with(int fd)
{
    for (int other = 3; other < descriptor_limit(); other++)
        if (other != fd && (other < 10 || fcntl(other, F_GETFD) >= 0))
            CHECK(dup2(fd, other) == other);
}

static void reuse_for_a_file(void)
{
    churn(100);
    int file = memfd_create("data", 0);
    CHECK(write(file, "precious", 8) == 8 && lseek(file, 0, SEEK_SET) == 0);
    churn_in_handler();
    cover_all_with(file);
    churn_in_handler();
    churn(500);
    hold_small();
    struct stat status;
    CHECK(fstat(file, &status) == 0 && status.st_size == 8 && lseek(file, 0, SEEK_CUR) == 0);
}

static void reuse_for_a_pipe(void)
{
    churn(100);
    char name[32];
    int ends[2], waiting;
    CHECK(pipe(ends) == 0);
    snprintf(name, sizeof name, "/proc/self/fd/%d", ends[0]);
    int both_ends = open(name, O_RDWR);
    CHECK(write(both_ends, "precious", 8) == 8);
    churn_in_handler();
    cover_all_with(both_ends);
    churn_in_handler();
    churn(500);
    hold_small();
    CHECK(ioctl(both_ends, FIONREAD, &waiting) == 0 && waiting == 8);
}

static void reuse_and_fork(void)
{
    churn(100);
    cover_all_with(open("/dev/null", O_RDONLY));
    static char was_open[65536];
    for (int fd = 0; fd < descriptor_limit(); fd++)
        was_open[fd] = fcntl(fd, F_GETFD) == 0;
    pid_t child = fork();
    hold_small();
    for (int fd = 0; fd < descriptor_limit(); fd++)
        CHECK(!was_open[fd] || fcntl(fd, F_GETFD) == 0);
    CHECK(child == 0 || status_of(child) == 0);
}

static atomic_bool covered;

static void *cover_or_allocate(void *number)
{
    if (number) {
        while (!covered)
            churn(10);
        churn(100);
        return NULL;
    }
    churn(1000);
    sink = (void *)(long)memfd_create("data", 0);
    cover_all_with((long)sink);
    covered = 1;
    return NULL;
}

static void reuse_while_threads_allocate(void)
{
    on_threads(4, cover_or_allocate);
    CHECK(lseek((long)sink, 0, SEEK_END) == 0);
    hold_small();
}

static void use_up_all_descriptors(void)
{
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, 32}) == 0);
    while (open("/dev/null", O_RDONLY) >= 0)
        continue;
    pid_t child = fork();
    hold_small();
    CHECK(child == 0 || status_of(child) == 0);
}

static void close_output_and_go_on(void)
{
    hold_small();
    CHECK(puts("last words") >= 0 && fclose(stdout) == 0);
    closefrom(3);
    char byte;
    CHECK(read(STDIN_FILENO, &byte, 1) >= 0);
}

static void keep_errno(void)
{
    for (int i = 0; i < 20000; i++) {
        if (i == 10000)
            closefrom(3);
        errno = EDOM;
        if (i % 1000 == 0)
            churn_in_handler();
        void *block = realloc(malloc(100 + i), 2 * i + 1);
        free(block);
        munmap(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 4096);
        CHECK(block && errno == EDOM);
    }
    hold_small();
}

static int errno_at_start;

__attribute__((constructor)) static void note_errno(void)
{
    errno_at_start = errno;
}

static void start_with_errno_zero(void)
{
    CHECK(errno_at_start == 0);
    hold_small();
}

SCENARIOS(SCENARIO(open_first_files), SCENARIO(list_what_exec_would_keep),
          SCENARIO(list_open_descriptors), SCENARIO(close_one_by_one),
          SCENARIO(close_by_system_call), SCENARIO(close_and_fork), SCENARIO(reuse_for_a_file),
          SCENARIO(reuse_for_a_pipe), SCENARIO(reuse_and_fork),
          SCENARIO(reuse_while_threads_allocate), SCENARIO(use_up_all_descriptors),
          SCENARIO(close_output_and_go_on), SCENARIO(keep_errno), SCENARIO(start_with_errno_zero))
