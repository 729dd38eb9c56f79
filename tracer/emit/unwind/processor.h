/* All that the unwinder knows of the processor. Registers go by their DWARF numbers. */
#ifndef BFM_UNWIND_PROCESSOR_H
#define BFM_UNWIND_PROCESSOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* BP is the frame pointer, and RETURN the column that holds the return address. */
#if defined(__x86_64__)
#define REGISTER_BP         6
#define REGISTER_SP         7
#define REGISTER_RETURN     16
#define REGISTER_PC         16
#define PRESERVED_REGISTERS 3, 6, 12, 13, 14, 15
#elif defined(__i386__)
#define REGISTER_BP         5
#define REGISTER_SP         4
#define REGISTER_RETURN     8
#define REGISTER_PC         8
#define PRESERVED_REGISTERS 3, 5, 6, 7
#elif defined(__aarch64__)
#define REGISTER_BP         29
#define REGISTER_SP         31
#define REGISTER_RETURN     30
#define REGISTER_PC         32
#define PRESERVED_REGISTERS 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29
#else
#error "the tracer runs on x86-64, 32-bit x86 and aarch64"
#endif

#define REGISTER_COUNT (REGISTER_PC + 1)

/* Stores what its caller will have on return: the registers that a call preserves, the stack
 * pointer and the program counter. It leaves the others as they are. */
__attribute__((visibility("hidden"))) void save_registers(uintptr_t registers[REGISTER_COUNT]);

/* A register that no frame changes, and that is therefore not followed. False if there is none. */
bool read_constant_register(uint64_t number, uintptr_t *value);

/* If a signal handler returns to `address`, the distance from the stack pointer at that moment to
 * the interrupted registers. Otherwise 0. */
size_t signal_context_distance(uintptr_t address);

/* Where one register lies among those. */
size_t signal_context_offset(unsigned number);

/* A return address without the signature that pointer authentication may have put on it. */
static inline uintptr_t plain_address(uintptr_t return_address)
{
#ifdef __aarch64__
    register uintptr_t link __asm__("x30") = return_address;
    __asm__("hint 7" : "+r"(link)); /* xpaclri, which an older processor skips */
    return link;
#else
    return return_address;
#endif
}

#endif
