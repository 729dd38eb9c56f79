#include "tracer/emit/unwind/processor.h"

#include <signal.h>
#include <string.h>
#include <sys/auxv.h>
#include <ucontext.h>

#include "tracer/emit/base/system.h"

/* The code that ends a signal handler. Not all of it has unwind data, so it is known by sight. */
struct trampoline {
    const char *code;
    size_t bytes;
    size_t context_distance;
};

#define CODE(text) text, sizeof(text) - 1

#if defined(__x86_64__)

ASSEMBLY_FUNCTION(save_registers, "movq %rbx, 24(%rdi); movq %rbp, 48(%rdi);"
                                  "leaq 8(%rsp), %rax; movq %rax, 56(%rdi);"
                                  "movq %r12, 96(%rdi); movq %r13, 104(%rdi);"
                                  "movq %r14, 112(%rdi); movq %r15, 120(%rdi);"
                                  "movq (%rsp), %rax; movq %rax, 128(%rdi); ret");

static const struct trampoline trampolines[] = {
    /* mov $SYS_rt_sigreturn, %rax; syscall */
    {CODE("\x48\xc7\xc0\x0f\0\0\0\x0f\x05"), offsetof(ucontext_t, uc_mcontext)},
};

size_t signal_context_offset(unsigned number)
{
    static const uint8_t places[REGISTER_COUNT] = {
        REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP, REG_R8,
        REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
    return places[number] * sizeof(greg_t);
}

#elif defined(__i386__)

ASSEMBLY_FUNCTION(save_registers, "movl 4(%esp), %ecx; movl %ebx, 12(%ecx);"
                                  "leal 4(%esp), %eax; movl %eax, 16(%ecx);"
                                  "movl %ebp, 20(%ecx); movl %esi, 24(%ecx); movl %edi, 28(%ecx);"
                                  "movl (%esp), %eax; movl %eax, 32(%ecx); ret");

/* The handler's arguments come first: three with SA_SIGINFO, and else one. */
static const struct trampoline trampolines[] = {
    /* mov $SYS_rt_sigreturn, %eax; int $0x80 */
    {CODE("\xb8\xad\0\0\0\xcd\x80"),
     3 * sizeof(int) + sizeof(siginfo_t) + offsetof(ucontext_t, uc_mcontext)},
    /* pop %eax; mov $SYS_sigreturn, %eax; int $0x80 */
    {CODE("\x58\xb8\x77\0\0\0\xcd\x80"), sizeof(int)},
};

size_t signal_context_offset(unsigned number)
{
    static const uint8_t places[REGISTER_COUNT] = {REG_EAX, REG_ECX, REG_EDX, REG_EBX, REG_ESP,
                                                   REG_EBP, REG_ESI, REG_EDI, REG_EIP};
    return places[number] * sizeof(greg_t);
}

#else

ASSEMBLY_FUNCTION(save_registers, "stp x19, x20, [x0, 152]; stp x21, x22, [x0, 168];"
                                  "stp x23, x24, [x0, 184]; stp x25, x26, [x0, 200];"
                                  "stp x27, x28, [x0, 216]; stp x29, x30, [x0, 232];"
                                  "mov x9, sp; stp x9, x30, [x0, 248]; ret");

static const struct trampoline trampolines[] = {
    /* mov x8, SYS_rt_sigreturn; svc 0 */
    {CODE("\x68\x11\x80\xd2\x01\0\0\xd4"), sizeof(siginfo_t) + offsetof(ucontext_t, uc_mcontext)},
};

/* x0 to x30, sp and pc follow one another. */
size_t signal_context_offset(unsigned number)
{
    return offsetof(mcontext_t, regs) + number * sizeof(uint64_t);
}

#endif

// NOLINTNEXTLINE(readability-non-const-parameter): only one processor has such a register
bool read_constant_register(uint64_t number, uintptr_t *value)
{
#ifdef __aarch64__
    /* VG: the length of an SVE vector in words, on which a frame's size can depend. */
    if (number == 46 && (getauxval(AT_HWCAP) & HWCAP_SVE)) {
        register uintptr_t words __asm__("x0");
        __asm__ volatile(".inst 0x04e0e3e0" : "=r"(words)); /* cntd x0 */
        *value = words;
        return true;
    }
#endif
    (void)number, (void)value;
    return false;
}

size_t signal_context_distance(uintptr_t address)
{
    if (!page_is_readable(address))
        return 0;
    for (const struct trampoline *next = trampolines; next < trampolines + COUNT(trampolines);
         next++) {
        uintptr_t last = address + next->bytes - 1;
        if ((last / MIN_PAGE == address / MIN_PAGE || page_is_readable(last)) &&
            memcmp((const void *)address, next->code, next->bytes) == 0)
            return next->context_distance;
    }
    return 0;
}
