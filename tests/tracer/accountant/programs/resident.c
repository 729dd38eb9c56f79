/* resident SCENE: holds TOUCHED bytes in one way, beside reservations that it never touches. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define MIB      ((size_t)1 << 20)
#define TOUCHED  (64 * MIB)
#define RESERVED (1024 * MIB)
#define KEEP     __attribute__((noinline))

/* The test lets it go on once the trace shows what it holds. */
static void hold(void)
{
    char byte;
    while (read(0, &byte, 1) > 0)
        continue;
}

static char *map(size_t size, int protection)
{
    char *start = mmap(NULL, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start == MAP_FAILED)
        exit(1);
    return start;
}

static KEEP void reserve(void)
{
    map(RESERVED, PROT_NONE);
    map(RESERVED / 4, PROT_READ | PROT_WRITE);
    if (!malloc(RESERVED / 4))
        exit(1);
}

static KEEP void use_mapping(void)
{
    memset(map(4 * TOUCHED, PROT_READ | PROT_WRITE) + TOUCHED, 1, TOUCHED);
}

static KEEP void use_block(void)
{
    memset(malloc(4 * TOUCHED), 1, TOUCHED);
}

static KEEP void use_small_blocks(void)
{
    for (size_t i = 0; i < TOUCHED / 256; i++)
        memset(malloc(256), 1, 256);
}

static KEEP void reserve_in_pieces(void)
{
    for (size_t i = 0; i < RESERVED / MIB; i++)
        if (!malloc(MIB / 2))
            exit(1);
}

static KEEP void use_mapping_briefly(void)
{
    munmap(memset(map(4 * TOUCHED, PROT_READ | PROT_WRITE), 1, TOUCHED), 4 * TOUCHED);
}

static KEEP void use_block_briefly(void)
{
    free(memset(malloc(TOUCHED), 1, TOUCHED));
}

static KEEP void use_bare_call(void)
{
#ifdef SYS_mmap2
    long number = SYS_mmap2;
#else
    long number = SYS_mmap;
#endif
    memset((void *)syscall(number, NULL, TOUCHED, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L),
           1, TOUCHED);
}

static void *fill_stack(void *unused)
{
    char frame[TOUCHED];
    memset(frame, 1, sizeof frame);
    pause();
    return unused;
}

static KEEP void use_stack(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 2 * TOUCHED);
    pthread_create(&thread, &attributes, fill_stack, NULL);
}

static KEEP void use_static_data(void)
{
    static char data[TOUCHED];
    memset(data, 1, sizeof data);
}

/* One block in 16 stays, and keeps its page. */
static KEEP void leave_holes(void)
{
    enum {
        COUNT = TOUCHED / 256
    };
    void **blocks = malloc(COUNT * sizeof *blocks);
    for (size_t i = 0; i < COUNT; i++)
        blocks[i] = memset(malloc(256), 1, 256);
    for (size_t i = 0; i < COUNT; i++)
        if (i % 16)
            free(blocks[i]);
    free(blocks);
}

static KEEP void use_all_there_is(void)
{
    for (size_t i = 0; i < RESERVED / MIB; i++)
        memset(malloc(MIB), 1, MIB);
}

static KEEP void fork_undumpable(void)
{
    prctl(PR_SET_DUMPABLE, 0);
    if (fork() == 0)
        use_mapping();
    else
        wait(NULL);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {{"use_mapping", use_mapping},
                  {"use_block", use_block},
                  {"use_small_blocks", use_small_blocks},
                  {"reserve_in_pieces", reserve_in_pieces},
                  {"use_block_briefly", use_block_briefly},
                  {"use_mapping_briefly", use_mapping_briefly},
                  {"use_bare_call", use_bare_call},
                  {"use_stack", use_stack},
                  {"use_static_data", use_static_data},
                  {"leave_holes", leave_holes},
                  {"use_all_there_is", use_all_there_is},
                  {"fork_undumpable", fork_undumpable}};
    reserve();
    for (size_t i = 0; i < sizeof scenes / sizeof *scenes; i++)
        if (argc == 2 && strcmp(argv[1], scenes[i].name) == 0)
            scenes[i].play();
    hold();
    return 0;
}
