/* libunwind's entry points and registers. */
#ifndef BFM_UNWIND_LIBUNWIND_H
#define BFM_UNWIND_LIBUNWIND_H

#include <libunwind.h>
#include <stdbool.h>

struct libunwind {
    unw_addr_space_t space;
    __typeof__(unw_create_addr_space) *create_space;
    __typeof__(unw_set_caching_policy) *set_caching;
    __typeof__(unw_set_cache_size) *set_cache_size;
    __typeof__(unw_flush_cache) *flush_cache;
    __typeof__(unw_init_remote) *start;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *get_register;
    __typeof__(unw_get_proc_info) *get_function;
    __typeof__(unw_is_signal_frame) *is_signal_frame;
    int (*search_table)(unw_addr_space_t, unw_word_t, unw_dyn_info_t *, unw_proc_info_t *, int,
                        void *);
};

bool libunwind_open(struct libunwind *library, unw_accessors_t *accessors);

/* SAVE_REGISTERS fills an array, indexed by libunwind's register numbers, with the state at that
 * very point: the registers that a call preserves, the stack pointer and the program counter. */
#if defined(__x86_64__)
#define LIBUNWIND_FILE      "libunwind-x86_64.so.8"
#define REGISTER_COUNT      17
#define PRESERVED_REGISTERS 3, 6, 12, 13, 14, 15
#define SAVE_REGISTERS(saved)                                                                      \
    __asm__ volatile("movq %%rbx, 24(%0); movq %%rbp, 48(%0); movq %%rsp, 56(%0);"                 \
                     "movq %%r12, 96(%0); movq %%r13, 104(%0); movq %%r14, 112(%0);"               \
                     "movq %%r15, 120(%0); leaq 0(%%rip), %%rax; movq %%rax, 128(%0); nop"         \
                     :                                                                             \
                     : "D"(saved)                                                                  \
                     : "rax", "memory")
#elif defined(__i386__)
#define LIBUNWIND_FILE      "libunwind-x86.so.8"
#define REGISTER_COUNT      9
#define PRESERVED_REGISTERS 3, 4, 5, 6
#define SAVE_REGISTERS(saved)                                                                      \
    __asm__ volatile("movl %%ebx, 12(%0); movl %%esi, 16(%0); movl %%edi, 20(%0);"                 \
                     "movl %%ebp, 24(%0); movl %%esp, 28(%0); call 1f; 1: popl %%eax;"             \
                     "movl %%eax, 32(%0)"                                                          \
                     :                                                                             \
                     : "c"(saved)                                                                  \
                     : "eax", "memory")
#elif defined(__aarch64__)
#define LIBUNWIND_FILE      "libunwind-aarch64.so.8"
#define REGISTER_COUNT      34
#define PRESERVED_REGISTERS 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29
#define SAVE_REGISTERS(saved)                                                                      \
    __asm__ volatile("stp x19, x20, [%0, 152]; stp x21, x22, [%0, 168]; stp x23, x24, [%0, 184];"  \
                     "stp x25, x26, [%0, 200]; stp x27, x28, [%0, 216]; stp x29, x30, [%0, 232];"  \
                     "mov x9, sp; adr x10, .; stp x9, x10, [%0, 248]"                              \
                     :                                                                             \
                     : "r"(saved)                                                                  \
                     : "x9", "x10", "memory")
#else
#error "the tracer runs on x86-64, 32-bit x86 and aarch64"
#endif

#endif
