/* Both walks against libgcc's unwinder, on the frames that differ between processors. */
#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/time.h>

#include <cmocka.h>

#include "tests/tracer/emit/walks.h"

#define NOINLINE __attribute__((noinline))
#define ROUNDS   200

int main(void);

static struct tally_of_walks tally;
static volatile int sink;

static NOINLINE void compare(void)
{
    compare_walks(&tally, (const void *)main);
    sink++;
}

static void rest(void)
{
    sink++;
}

typedef void action(void);
static NOINLINE void descend(unsigned seed, action *last);

static NOINLINE void with_array(unsigned seed, action *last)
{
    volatile char *array = alloca(16 + seed % 100);
    array[0] = 0;
    descend(seed, last);
    sink += array[0];
}

static NOINLINE void realigned(unsigned seed, action *last)
{
    _Alignas(64) volatile char aligned[64];
    volatile char *array = alloca(16 + seed % 100);
    aligned[0] = array[0] = 0;
    descend(seed, last);
    sink += aligned[0];
}

static NOINLINE void with_large_frame(unsigned seed, action *last)
{
    volatile char large[20000];
    large[seed % sizeof large] = 0;
    descend(seed, last);
    sink += large[seed % sizeof large];
}

/* Through a sequence of frames that `seed` chooses. */
static NOINLINE void descend(unsigned seed, action *last)
{
    static void (*const kinds[])(unsigned, action *) = {descend, with_array, realigned,
                                                        with_large_frame};
    if (seed == 0)
        last();
    else
        kinds[seed % 4](seed / 4, last);
    sink++;
}

static void descend_often(action *last)
{
    unsigned seed = 1;
    for (int round = 0; round < ROUNDS; round++)
        descend((unsigned)rand_r(&seed) % 1024, last);
}

static void assert_all_agreed(void)
{
    assert_true(tally.comparisons >= ROUNDS);
    assert_int_equal(tally.mismatches, 0);
    assert_int_equal(tally.through_main, tally.comparisons);
}

static int clear_tally(void **state)
{
    (void)state;
    tally = (struct tally_of_walks){0};
    return 0;
}

static void compiled_frames_need_only_the_fast_walk(void **state)
{
    (void)state;
    descend_often(compare);
    assert_all_agreed();
    assert_int_equal(tally.fallbacks, 0);
}

/* Keeps its CFA in an unusual register, and says so by an expression. The return address is hidden
 * under a complement, which another expression undoes. */
void call_with_odd_frame(action *function);
#if defined(__x86_64__)
#define ODD_FRAME                                                                                  \
    "push %rbx; .cfi_adjust_cfa_offset 8; .cfi_offset rbx, -16; mov %rsp, %rbx; notq 8(%rbx);"     \
    ".cfi_escape 0x0f, 2, 0x73, 16; .cfi_escape 0x16, 16, 4, 0x38, 0x1c, 0x06, 0x20;"              \
    "and $-64, %rsp; call *%rdi; notq 8(%rbx); mov %rbx, %rsp; pop %rbx; ret"
#elif defined(__i386__)
#define ODD_FRAME                                                                                  \
    "push %esi; .cfi_adjust_cfa_offset 4; .cfi_offset esi, -8; mov %esp, %esi; notl 4(%esi);"      \
    ".cfi_escape 0x0f, 2, 0x76, 8; .cfi_escape 0x16, 8, 4, 0x34, 0x1c, 0x06, 0x20;"                \
    "and $-64, %esp; call *8(%esi); notl 4(%esi); mov %esi, %esp; pop %esi; ret"
#else
#define ODD_FRAME                                                                                  \
    "mvn x30, x30; stp x19, x30, [sp, -16]!; .cfi_offset x19, -16; mov x19, sp;"                   \
    ".cfi_escape 0x0f, 2, 0x83, 16; .cfi_escape 0x16, 30, 4, 0x38, 0x1c, 0x06, 0x20;"              \
    "blr x0; ldp x19, x30, [sp], 16; mvn x30, x30; ret"
#endif
__asm__(".pushsection .text; .p2align 4; .type call_with_odd_frame, %function;"
        "call_with_odd_frame: .cfi_startproc;" ODD_FRAME "; .cfi_endproc; .popsection");

static void descend_and_compare(void)
{
    descend(27, compare);
}

static void compare_under_odd_frame(void)
{
    call_with_odd_frame(descend_and_compare);
}

static void the_full_walk_follows_any_register_and_expression(void **state)
{
    (void)state;
    descend_often(compare_under_odd_frame);
    assert_all_agreed();
    assert_int_equal(tally.fallbacks, tally.comparisons);
}

static void on_signal(int number)
{
    (void)number;
    compare();
}

static void raise_signal(void)
{
    raise(SIGALRM);
}

static void a_chain_crosses_each_kind_of_signal_frame(void **state)
{
    (void)state;
    static char side_stack[1 << 17];
    static const int flags[] = {0, SA_SIGINFO, SA_ONSTACK};
    sigaltstack(&(stack_t){.ss_sp = side_stack, .ss_size = sizeof side_stack}, NULL);
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_signal, .sa_flags = flags[i]},
                  NULL);
        descend_often(raise_signal);
    }
    assert_all_agreed();
}

static void compare_and_wind_up(int number)
{
    on_signal(number);
    if (tally.comparisons < 5 * ROUNDS)
        setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 100}}, NULL);
}

static void a_signal_can_interrupt_any_instruction(void **state)
{
    (void)state;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = compare_and_wind_up}, NULL);
    raise(SIGALRM);
    while (*(volatile long *)&tally.comparisons < 5 * ROUNDS)
        descend(0x1d14, rest);
    assert_int_equal(tally.mismatches, 0);
    /* On 32-bit x86, the start files' code that reads the program counter has no unwind data. */
    assert_true(tally.through_main > tally.comparisons / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(compiled_frames_need_only_the_fast_walk, clear_tally),
        cmocka_unit_test_setup(the_full_walk_follows_any_register_and_expression, clear_tally),
        cmocka_unit_test_setup(a_chain_crosses_each_kind_of_signal_frame, clear_tally),
        cmocka_unit_test_setup(a_signal_can_interrupt_any_instruction, clear_tally),
    };
    return sink = cmocka_run_group_tests(tests, NULL, NULL);
}
