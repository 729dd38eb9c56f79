#include "tracer/emit/scan/signal.h"

#include "tracer/common/wire.h"
#include "tracer/emit/base/system.h"

#define FLAG_RESTORER 0x04000000

/* The kernel's struct sigaction. libc's function refuses this signal. */
struct kernel_action {
    scan_signal_handler *handler;
    unsigned long flags;
    void (*restorer)(void);
    uint32_t mask[2];
};

static scan_signal_handler *_Atomic glibc_handler;

#ifdef __x86_64__
/* Here the kernel has no way of its own back from a handler. */
__attribute__((visibility("hidden"))) void return_from_handler(void);
__asm__(".pushsection .text\n"
        "nop\n" /* so that an unwinder finds no other function before the return address */
        ".globl return_from_handler\n"
        ".hidden return_from_handler\n"
        "return_from_handler: movq $15, %rax\n"
        "syscall\n"
        ".popsection");
#define WITH_RESTORER .restorer = return_from_handler, .flags = FLAG_RESTORER
#else
#define WITH_RESTORER .flags = 0
#endif

static bool change_action(const struct kernel_action *action, struct kernel_action *before)
{
    return syscall(SYS_rt_sigaction, WIRE_SCAN_SIGNAL, action, before, sizeof action->mask) == 0;
}

bool scan_signal_install(scan_signal_handler *handler)
{
    struct kernel_action action = {
        .handler = handler, .mask = {UINT32_MAX, UINT32_MAX}, WITH_RESTORER};
    struct kernel_action before;
    action.flags |= SA_SIGINFO | SA_RESTART | SA_ONSTACK;
    if (!change_action(NULL, &before))
        return false;
    if (before.handler != handler && (before.flags & SA_SIGINFO)) {
        /* A cancellation unwinds through the handler, which takes glibc's way back. */
        glibc_handler = before.handler;
        action.restorer = before.restorer;
        action.flags |= before.flags;
    }
    return before.handler == handler || change_action(&action, NULL);
}

bool scan_signal_pass_on(int number, siginfo_t *info, void *context)
{
    if (info->si_code == WIRE_SCAN_CODE)
        return false;
    scan_signal_handler *handler = glibc_handler;
    if (handler) {
        /* glibc's handler may never return, and would leave our mask in force. */
        uint64_t mask;
        __builtin_memcpy(&mask, &((const ucontext_t *)context)->uc_sigmask, sizeof mask);
        restore_signals(mask);
        handler(number, info, context);
    }
    return true;
}

bool scan_signal_send(int thread, struct blocked_call call)
{
    siginfo_t info = scan_signal_with(call);
    pid_t process = (pid_t)syscall(SYS_getpid);
    return syscall(SYS_rt_tgsigqueueinfo, process, thread, WIRE_SCAN_SIGNAL, &info) == 0;
}
