/* Allocates under the kind of frame that the argument names. */
#include <alloca.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#define NOINLINE __attribute__((noinline))
#define ROUNDS   300

static volatile int sink;

NOINLINE static void allocate(void)
{
    free(malloc(24));
    sink++;
}

/* Both reach `allocate` with the same stack pointer. */
NOINLINE static void left_twin(void)
{
    allocate();
    sink += 1;
}

NOINLINE static void right_twin(void)
{
    allocate();
    sink += 2;
}

/* The array is left as it is, so that it keeps the return addresses of earlier calls. */
NOINLINE static void with_array(unsigned seed, int depth)
{
    volatile char *array = alloca(16 * (1 + seed % 4));
    if (depth > 0)
        with_array(seed / 4, depth - 1);
    else
        allocate();
    sink += array != NULL;
}

NOINLINE static void realigned(unsigned seed, int depth)
{
    _Alignas(64) volatile char aligned[64];
    volatile char *array = alloca(16 * (1 + seed % 8));
    aligned[0] = array[0] = 0;
    if (depth > 0)
        realigned(seed / 8, depth - 1);
    else
        allocate();
    sink += aligned[0];
}

NOINLINE static void recurse(int depth)
{
    if (depth > 0)
        recurse(depth - 1);
    else
        allocate();
    sink++;
}

NOINLINE static void recurse_elsewhere(int depth)
{
    recurse(depth);
    sink++;
}

static void on_signal(int number)
{
    allocate();
    sink += number;
}

/* Keeps its CFA in rbx, as hand-written assembly may. */
void call_with_odd_frame(void (*function)(void));
__asm__(".text\n"
        ".type call_with_odd_frame, @function\n"
        "call_with_odd_frame: .cfi_startproc\n"
        "push %rbx; .cfi_def_cfa_offset 16; .cfi_offset rbx, -16\n"
        "mov %rsp, %rbx; .cfi_def_cfa_register rbx\n"
        "and $-64, %rsp; call *%rdi; mov %rbx, %rsp\n"
        "pop %rbx; .cfi_def_cfa rsp, 8\n"
        "ret; .cfi_endproc\n"
        ".size call_with_odd_frame, . - call_with_odd_frame");

static void allocate_under_odd_frame(void)
{
    call_with_odd_frame(allocate);
    sink++;
}

static void run_on_tiny_stack(void)
{
    static ucontext_t here, there;
    char *guard = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(guard, 4096, PROT_NONE);
    getcontext(&there);
    there.uc_stack = (stack_t){.ss_sp = guard + 4096, .ss_size = 2048};
    there.uc_link = &here;
    makecontext(&there, allocate_under_odd_frame, 0);
    swapcontext(&here, &there);
}

int main(int count, char **arguments)
{
    const char *kind = arguments[count - 1];
    unsigned seed = 1;
    signal(SIGUSR1, on_signal);
    for (int round = 0; round < ROUNDS; round++) {
        unsigned random = (unsigned)rand_r(&seed);
        if (strcmp(kind, "twins") == 0)
            (random % 2 ? left_twin : right_twin)();
        else if (strcmp(kind, "alloca") == 0)
            with_array(random / 4, (int)(random % 4));
        else if (strcmp(kind, "realigned") == 0)
            realigned(random / 4, (int)(random % 3));
        else if (strcmp(kind, "signal") == 0)
            random % 2 ? (void)raise(SIGUSR1) : allocate();
        else if (strcmp(kind, "odd") == 0)
            random % 2 ? call_with_odd_frame(allocate) : allocate();
        else if (strcmp(kind, "tiny") == 0)
            run_on_tiny_stack();
        else if (strcmp(kind, "deep") == 0)
            (random % 5 ? recurse : recurse_elsewhere)(round < 40 ? 1510 + round
                                                                  : (int)(random % 4000));
    }
    return 0;
}
