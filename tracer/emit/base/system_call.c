/* The tracer's own way into the kernel. It cannot use libc's syscall, which it wraps. */
#include <errno.h>
#include <stdarg.h>

#include "tracer/emit/base/system.h"

#define LARGEST_ERRNO 4095

long enter_kernel(long number, const long arguments[SYSTEM_CALL_ARGUMENTS]);

#if defined(__x86_64__)
ASSEMBLY_FUNCTION(enter_kernel, "movq %rdi, %rax; movq (%rsi), %rdi; movq 16(%rsi), %rdx;"
                                "movq 24(%rsi), %r10; movq 32(%rsi), %r8; movq 40(%rsi), %r9;"
                                "movq 8(%rsi), %rsi; syscall; ret");
#elif defined(__i386__)
#define PUSH(name) "pushl %" name "; .cfi_adjust_cfa_offset 4; .cfi_rel_offset " name ", 0;"
#define POP(name)  "popl %" name "; .cfi_adjust_cfa_offset -4; .cfi_restore " name ";"
/* clang-format off */
ASSEMBLY_FUNCTION(enter_kernel, PUSH("ebx") PUSH("esi") PUSH("edi") PUSH("ebp")
                                "movl 20(%esp), %eax; movl 24(%esp), %ebp; movl (%ebp), %ebx;"
                                "movl 4(%ebp), %ecx; movl 8(%ebp), %edx; movl 12(%ebp), %esi;"
                                "movl 16(%ebp), %edi; movl 20(%ebp), %ebp; int $0x80;"
                                POP("ebp") POP("edi") POP("esi") POP("ebx") "ret");
/* clang-format on */
#else
ASSEMBLY_FUNCTION(enter_kernel, "mov x8, x0; ldp x4, x5, [x1, 32]; ldp x2, x3, [x1, 16];"
                                "ldp x0, x1, [x1]; svc 0; ret");
#endif

long unchecked_system_call(long number, const long arguments[SYSTEM_CALL_ARGUMENTS])
{
    long result = enter_kernel(number, arguments);
    if (result >= 0 || result < -LARGEST_ERRNO)
        return result;
    errno = (int)-result;
    return -1;
}

bool system_call_is_allowed(long number)
{
    return filters_allow(number, (long[SYSTEM_CALL_ARGUMENTS]){0}, (uintptr_t)enter_kernel);
}

/* Like libc's, it takes six arguments whether or not they were given. */
long checked_system_call(long number, ...)
{
    long arguments[SYSTEM_CALL_ARGUMENTS];
    va_list list;
    va_start(list, number);
    for (size_t i = 0; i < COUNT(arguments); i++)
        arguments[i] = va_arg(list, long);
    va_end(list);
    if (filters_allow(number, arguments, (uintptr_t)enter_kernel))
        return unchecked_system_call(number, arguments);
    errno = EPERM;
    return -1;
}
