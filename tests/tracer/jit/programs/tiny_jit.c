/* A runtime that generates code, and lists it in a perf map. The argument names what it does. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define NOINLINE   __attribute__((noinline))
#define PIECE      64
#define MANY       140000
#define HELD_BYTES 100000

/* Calls `next` with the same two arguments, shifted. */
typedef void piece(void *next, void *then);

/* push %rbp; mov %rsp, %rbp; mov %rdi, %rax; mov %rsi, %rdi; call *%rax; pop %rbp; ret */
static const char keeps_frame[] = "\x55\x48\x89\xe5\x48\x89\xf8\x48\x89\xf7\xff\xd0\x5d\xc3";
/* push %rbp; mov %rsi, %rbp; call *%rdi; pop %rbp; ret */
static const char misuses_bp[] = "\x55\x48\x89\xf5\xff\xd7\x5d\xc3";

static char *code;
static char map_path[64];
static void *volatile sink;

static NOINLINE void hold(void)
{
    sink = malloc(HELD_BYTES);
}

static NOINLINE void churn(void)
{
    free(sink = malloc(1));
}

static piece *generate(size_t number, const char *instructions)
{
    return (piece *)(uintptr_t)strcpy(code + number * PIECE, instructions);
}

static void write_map(const char *mode, size_t number, const char *name)
{
    FILE *map = fopen(map_path, mode);
    fprintf(map, "%lx %x %s\n", (unsigned long)(code + number * PIECE), PIECE, name);
    fclose(map);
}

static void wait_for_test(void)
{
    printf("%d\n", getpid());
    fflush(stdout);
    getchar();
}

static NOINLINE void run_two_pieces(void)
{
    generate(0, keeps_frame)(generate(1, keeps_frame), hold);
    sink = NULL;
}

static NOINLINE void run_with_false_frames(void)
{
    void *record[2] = {NULL, malloc(1)};
    void *lies[] = {NULL, (void *)-16, (char *)record + 1, record - 1024, record[1], record};
    for (size_t i = 0; i < sizeof lies / sizeof *lies; i++)
        generate(0, misuses_bp)(hold, lies[i]);
    sink = NULL;
}

int main(int count, char **arguments)
{
    const char *kind = arguments[1], *name = arguments[count - 1];
    snprintf(map_path, sizeof map_path, "/tmp/perf-%d.map", getpid());
    code = mmap(NULL, (size_t)MANY * PIECE, PROT_READ | PROT_WRITE | PROT_EXEC,
                MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (strcmp(kind, "early") == 0 || strcmp(kind, "reused") == 0) {
        write_map("w", 0, "outer");
        write_map("a", 1, name);
    }
    if (strcmp(kind, "false") == 0)
        run_with_false_frames();
    for (size_t i = 2; strcmp(kind, "many") == 0 && i < MANY; i++)
        generate(i, keeps_frame)(churn, NULL);
    for (int again = strcmp(kind, "false") != 0; again;) {
        run_two_pieces();
        again = strcmp(kind, "reused") == 0 && (wait_for_test(), !feof(stdin));
    }
    if (strcmp(kind, "late") == 0)
        wait_for_test();
    if (strcmp(kind, "late") == 0 && count > 2)
        write_map("w", 1, name);
    printf("%s\n", map_path);
    return 0;
}
