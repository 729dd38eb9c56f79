#include "tracer/emit/scan/context.h"

#include <errno.h>
#include <string.h>

#include "tracer/common/wire.h"
#include "tracer/emit/base/system.h"

static struct address_range range_at(const void *start, size_t size)
{
    return (struct address_range){(uintptr_t)start, (uintptr_t)start + size};
}

#if defined(__x86_64__)

#define SYSCALL_BYTES 2   /* of the instruction */
#define RED_ZONE      128 /* below rsp, where a leaf function keeps its variables */

/* The syscall instruction leaves its return address in rcx. To restart it, the kernel steps back.
 */
static bool was_in_system_call(const greg_t *registers)
{
    return registers[REG_RCX] == registers[REG_RIP] ||
           registers[REG_RCX] == registers[REG_RIP] + SYSCALL_BYTES;
}

/* No function preserves a vector register, so inside libc's system calls they hold only leftovers.
 */
struct thread_roots context_roots(const ucontext_t *context)
{
    const mcontext_t *machine = &context->uc_mcontext;
    struct thread_roots roots = {.lowest_live = (uintptr_t)machine->gregs[REG_RSP] - RED_ZONE};
    roots.registers[0] = range_at(machine->gregs, (REG_RSP + 1) * sizeof(greg_t));
    if (machine->fpregs && !was_in_system_call(machine->gregs))
        roots.registers[1] = range_at(machine->fpregs->_xmm, sizeof machine->fpregs->_xmm);
    return roots;
}

bool context_call_was_cut_short(const ucontext_t *context)
{
    const greg_t *registers = context->uc_mcontext.gregs;
    return registers[REG_RAX] == -EINTR && was_in_system_call(registers);
}

/* Calls that have done nothing when they fail with EINTR. */
static bool is_a_wait(uint32_t call)
{
    static const uint32_t waits[] = {
        SYS_nanosleep,     SYS_clock_nanosleep, SYS_pause,      SYS_poll,        SYS_ppoll,
        SYS_select,        SYS_pselect6,        SYS_epoll_wait, SYS_epoll_pwait, SYS_epoll_pwait2,
        SYS_rt_sigsuspend, SYS_rt_sigtimedwait, SYS_futex,      SYS_accept,      SYS_accept4,
        SYS_recvfrom,      SYS_recvmsg,         SYS_recvmmsg,   SYS_read,        SYS_readv,
        SYS_sendto,        SYS_sendmsg,         SYS_write,      SYS_writev,      SYS_msgrcv,
        SYS_msgsnd,        SYS_semop,           SYS_semtimedop, SYS_io_getevents};
    for (size_t i = 0; i < COUNT(waits); i++)
        if (call == waits[i])
            return true;
    return false;
}

/* A signal that is about to be delivered would have ended the wait by itself. */
static bool other_signal_is_due(const ucontext_t *context)
{
    uint64_t pending = 0;
    uint64_t blocked;
    syscall(SYS_rt_sigpending, &pending, sizeof pending);
    memcpy(&blocked, &context->uc_sigmask, sizeof blocked);
    return (pending & ~blocked & ~(UINT64_C(1) << (WIRE_SCAN_SIGNAL - 1))) != 0;
}

static uint32_t fingerprint_of(const greg_t *registers)
{
    static const int order[BLOCKED_CALL_REGISTERS] = {REG_RDI, REG_RSI, REG_RDX, REG_R10,
                                                      REG_R8,  REG_R9,  REG_RSP, REG_RIP};
    uint64_t values[BLOCKED_CALL_REGISTERS];
    for (size_t i = 0; i < COUNT(order); i++)
        values[i] = (uint64_t)registers[order[i]];
    return call_fingerprint(values);
}

/* Whoever sent the signal may not have been allowed to see the call. Before 2.41, glibc loads its
 * number in the instruction just before. */
static struct blocked_call call_by_code(const greg_t *registers)
{
    struct __attribute__((packed)) call_site {
        uint8_t move_to_eax;
        uint32_t number;
        uint16_t system_call;
    };
    const struct call_site *site = (const struct call_site *)registers[REG_RIP] - 1;
    if (!page_is_readable((uintptr_t)site) || site->move_to_eax != 0xb8 ||
        site->system_call != 0x050f)
        return (struct blocked_call){0};
    return (struct blocked_call){.is_known = true, .number = site->number};
}

/* As the kernel restarts a call. */
void context_resume_wait(ucontext_t *context, struct blocked_call call)
{
    greg_t *registers = context->uc_mcontext.gregs;
    if (!context_call_was_cut_short(context))
        return;
    if (!call.is_known || call.fingerprint != fingerprint_of(registers))
        call = call_by_code(registers);
    if (!call.is_known || !is_a_wait(call.number) || other_signal_is_due(context))
        return;
    registers[REG_RAX] = call.number;
    registers[REG_RIP] -= SYSCALL_BYTES;
}

#else

struct thread_roots context_roots(const ucontext_t *context)
{
    const mcontext_t *machine = &context->uc_mcontext;
#ifdef __i386__
    uintptr_t sp = (uintptr_t)machine->gregs[REG_ESP];
#else
    uintptr_t sp = machine->sp;
#endif
    return (struct thread_roots){sp, {range_at(machine, sizeof *machine)}};
}

bool context_call_was_cut_short(const ucontext_t *context)
{
#ifdef __i386__
    return context->uc_mcontext.gregs[REG_EAX] == -EINTR;
#else
    return (long)context->uc_mcontext.regs[0] == -EINTR;
#endif
}

void context_resume_wait(ucontext_t *context, struct blocked_call call)
{
    (void)call;
    (void)context;
}

#endif
