/* The tracer's reading of random seccomp filters, against the kernel's. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "tracer/emit/base/system.h"

#define STEPS 24

enum {
    AGREED,
    DISAGREED,
    NO_SECCOMP
};

static unsigned seed;

static uint32_t below(uint32_t limit)
{
    return (uint32_t)rand_r(&seed) % limit;
}

static struct sock_filter step(unsigned code, uint32_t k)
{
    return (struct sock_filter){.code = (uint16_t)code, .k = k};
}

static struct sock_filter random_step(uint32_t steps_left)
{
    static const unsigned operations[] = {BPF_ADD, BPF_SUB, BPF_MUL, BPF_OR, BPF_AND, BPF_XOR};
    static const unsigned with_constants[] = {BPF_DIV, BPF_LSH, BPF_RSH};
    static const unsigned tests[] = {BPF_JEQ, BPF_JGT, BPF_JGE, BPF_JSET};
    unsigned source = below(2) ? BPF_X : BPF_K;
    struct sock_filter choices[] = {
        step(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + 4 * (size_t)below(12)),
        step(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, arch)),
        step((below(2) ? BPF_LD : BPF_LDX) | BPF_MEM, 3),
        step((below(2) ? BPF_LD : BPF_LDX) | (below(2) ? BPF_IMM : BPF_LEN), below(9)),
        step(below(2) ? BPF_ST : BPF_STX, 3),
        step(BPF_MISC | (below(2) ? BPF_TAX : BPF_TXA), 0),
        step(BPF_ALU | operations[below(COUNT(operations))] | source, below(9)),
        step(BPF_ALU | with_constants[below(COUNT(with_constants))], 1 + below(3)),
        step(BPF_ALU | BPF_NEG, 0),
        step(BPF_JMP | BPF_JA, steps_left ? below(2) : 0),
        BPF_JUMP(BPF_JMP | tests[below(COUNT(tests))] | source, below(9), steps_left > 0, 0),
    };
    return choices[below(COUNT(choices))];
}

/* It judges getppid alone, by the lowest bit of what the random steps compute. */
static struct filter *random_filter(void)
{
    struct filter *filter = calloc(1, sizeof *filter + (STEPS + 8) * sizeof *filter->code);
    struct sock_filter *at = filter->code;
    *at++ = step(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr));
    *at++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_getppid, 1, 0);
    *at++ = step(BPF_RET, SECCOMP_RET_ALLOW);
    *at++ = step(BPF_ST, 3);
    for (uint32_t left = STEPS; left-- > 0;)
        *at++ = random_step(left);
    *at++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JSET, 1, 0, 1);
    *at++ = step(BPF_RET, SECCOMP_RET_ALLOW);
    *at++ = step(BPF_LD | BPF_IMM, SECCOMP_RET_ERRNO | 1);
    *at++ = step(BPF_RET | BPF_A, 0);
    filter->length = (size_t)(at - filter->code);
    return filter;
}

static int compare_with_the_kernel(void)
{
    struct filter *filter = random_filter();
    struct sock_fprog program = {(unsigned short)filter->length, filter->code};
    filters_add(filter);
    if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0 ||
        prctl(PR_SET_SECCOMP, (long)SECCOMP_MODE_FILTER, &program) != 0)
        return NO_SECCOMP;
    for (int round = 0; round < 20; round++) {
        long arguments[SYSTEM_CALL_ARGUMENTS];
        for (size_t i = 0; i < COUNT(arguments); i++)
            arguments[i] = (long)below(12) - 3;
        if (filters_allow(SYS_getppid, arguments, 0) !=
            (unchecked_system_call(SYS_getppid, arguments) >= 0))
            return DISAGREED;
    }
    return AGREED;
}

static void a_filter_allows_what_the_kernel_finds_it_to_allow(void **state)
{
    (void)state;
    for (unsigned trial = 0; trial < 300; trial++) {
        seed = trial;
        pid_t child = fork();
        if (child == 0)
            _exit(compare_with_the_kernel());
        int status = 0;
        assert_int_equal(waitpid(child, &status, 0), child);
        if (trial == 0 && WEXITSTATUS(status) == NO_SECCOMP)
            skip(); /* under an emulator */
        assert_int_equal(status, AGREED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_filter_allows_what_the_kernel_finds_it_to_allow)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
