/* Programs whose stacks are hard to walk. */
#include <alloca.h>
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "scenario.h"

static NOINLINE void descend(int depth)
{
    if (depth > 1)
        descend(depth - 1);
    else
        hold_large();
}

static void recurse(void)
{
    descend(atoi(arguments[0]));
}

/* A stack with nothing readable at either end. */
static char *guarded_stack(size_t size)
{
    size_t page = getpagesize();
    char *memory = mmap(NULL, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED && mprotect(memory + page, size, PROT_READ | PROT_WRITE) == 0);
    return memory + page;
}

static ucontext_t scheduler, coroutine_context;

static void coroutine(void)
{
    for (int i = 0; i < 5; i++) {
        churn(5);
        swapcontext(&coroutine_context, &scheduler);
    }
    hold_large();
}

static void run_coroutine(size_t stack_bytes)
{
    getcontext(&coroutine_context);
    coroutine_context.uc_stack = (stack_t){guarded_stack(stack_bytes), 0, stack_bytes};
    coroutine_context.uc_link = &scheduler;
    makecontext(&coroutine_context, coroutine, 0);
    for (int i = 0; i < 6; i++) {
        swapcontext(&scheduler, &coroutine_context);
        churn(5);
    }
    munmap(coroutine_context.uc_stack.ss_sp, stack_bytes);
    hold_small();
}

static void switch_stacks(void)
{
    run_coroutine(256 << 10);
}

static void switch_to_a_tiny_stack(void)
{
    run_coroutine(getpagesize());
}

static void *allocate_on_thread(void *unused)
{
    churn(50);
    hold_large();
    return NULL;
}

static void run_the_smallest_thread(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    CHECK(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN) == 0);
    CHECK(pthread_create(&thread, &attributes, allocate_on_thread, NULL) == 0);
    pthread_join(thread, NULL);
    hold_small();
}

static void on_signal(int signal)
{
    hold_large();
}

static NOINLINE void be_interrupted(int flags)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = flags}, NULL);
    raise(SIGUSR1);
    hold_small();
}

static void cross_a_signal_frame(void)
{
    be_interrupted(0);
}

static void cross_to_the_signal_stack(void)
{
    CHECK(sigaltstack(&(stack_t){guarded_stack(64 << 10), 0, 64 << 10}, NULL) == 0);
    be_interrupted(SA_ONSTACK);
}

static NOINLINE void with_realigned_frame(size_t bytes)
{
    _Alignas(256) volatile char aligned[256];
    sink = alloca(bytes);
    aligned[0] = 1;
    hold_large();
}

static void realign_the_stack(void)
{
    with_realigned_frame(getpid() % 64 + 16);
    hold_small();
}

#ifdef __x86_64__
/* Calls its argument with a frame pointer that points nowhere. */
static void call_from_generated_code(void)
{
    static const unsigned char code[] = {
        0x55,                         /* push %rbp */
        0xbd, 0x10, 0x00, 0x00, 0x00, /* mov $16, %ebp */
        0xff, 0xd7,                   /* call *%rdi */
        0x5d,                         /* pop %rbp */
        0xc3,                         /* ret */
    };
    void *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(page, code, sizeof code);
    CHECK(mprotect(page, 4096, PROT_READ | PROT_EXEC) == 0);
    ((void (*)(void (*)(void)))page)(hold_large);
    hold_small();
}

/* Its unwind data puts the caller's frame at the address in the second argument. */
void lie_about_frame(void (*function)(void), void *frame);
__asm__(".text\n.type lie_about_frame, @function\nlie_about_frame:\n.cfi_startproc\n"
        "push %rbp\nmov %rsi, %rbp\n.cfi_def_cfa %rbp, 16\ncall *%rdi\npop %rbp\nret\n"
        ".cfi_endproc\n.size lie_about_frame, . - lie_about_frame");

static void churn_a_little(void)
{
    churn(3);
}

static void call_from_a_lying_frame(void)
{
    char *here = __builtin_frame_address(0);
    void *lies[] = {NULL, guarded_stack(4096) + 4096, here + (4 << 20), here - 4096, (void *)-64};
    for (size_t i = 0; i < COUNT(lies); i++)
        lie_about_frame(churn_a_little, lies[i]);
    lie_about_frame(hold_large, (void *)16);
    hold_small();
}
#else
#define call_from_generated_code abort
#define call_from_a_lying_frame  abort
#endif

SCENARIOS(SCENARIO(recurse), SCENARIO(switch_stacks), SCENARIO(switch_to_a_tiny_stack),
          SCENARIO(run_the_smallest_thread), SCENARIO(cross_a_signal_frame),
          SCENARIO(cross_to_the_signal_stack), SCENARIO(realign_the_stack),
          SCENARIO(call_from_generated_code), SCENARIO(call_from_a_lying_frame))
