/* The system call in which a thread sleeps, by /proc/PID/task/TID/syscall.
 *
 * A signal handler cannot learn which call it has interrupted, and the kernel does not restart a
 * sleep or a poll after one. So whoever sends the scan's signal looks first, and sends the call
 * along. The fingerprint tells the handler whether the thread was still in that very call. */
#ifndef BFM_COMMON_BLOCKED_CALL_H
#define BFM_COMMON_BLOCKED_CALL_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

#include "tracer/common/wire.h"

#define BLOCKED_CALL_TEXT_BYTES 192
#define BLOCKED_CALL_REGISTERS  8 /* six arguments, the stack pointer and the program counter */

struct blocked_call {
    bool is_known;
    uint32_t number;
    uint32_t fingerprint;
};

static inline uint32_t call_fingerprint(const uint64_t registers[BLOCKED_CALL_REGISTERS])
{
    uint64_t hash = 0;
    for (int i = 0; i < BLOCKED_CALL_REGISTERS; i++) {
        hash = (hash + registers[i] + 1) * UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 32;
    }
    return (uint32_t)hash;
}

static inline uint64_t read_digits(const char **text, unsigned base)
{
    for (uint64_t value = 0;; ++*text) {
        char digit = **text;
        if (digit >= '0' && digit <= '9')
            value = value * base + (uint64_t)(digit - '0');
        else if (base == 16 && digit >= 'a' && digit <= 'f')
            value = value * base + (uint64_t)(digit - 'a' + 10);
        else
            return value;
    }
}

static inline bool says_running(const char *text)
{
    return text[0] == 'r';
}

/* "running", "-1 0xSP 0xPC" outside a call, or "NUMBER 0xARGUMENT... 0xSP 0xPC". */
static inline struct blocked_call blocked_call_parse(const char *text)
{
    uint64_t registers[BLOCKED_CALL_REGISTERS];
    uint32_t number = (uint32_t)read_digits(&text, 10);
    for (int i = 0; i < BLOCKED_CALL_REGISTERS; i++) {
        if (text[0] != ' ' || text[1] != '0' || text[2] != 'x')
            return (struct blocked_call){0};
        text += 3;
        registers[i] = read_digits(&text, 16);
    }
    return (struct blocked_call){true, number, call_fingerprint(registers)};
}

static inline siginfo_t scan_signal_with(struct blocked_call call)
{
    siginfo_t info = {.si_signo = WIRE_SCAN_SIGNAL, .si_code = WIRE_SCAN_CODE};
    info.si_timerid = call.is_known ? (int)call.number + 1 : 0;
    info.si_overrun = (int)call.fingerprint;
    return info;
}

static inline struct blocked_call blocked_call_in(const siginfo_t *info)
{
    return (struct blocked_call){info->si_timerid != 0, (uint32_t)info->si_timerid - 1,
                                 (uint32_t)info->si_overrun};
}

#endif
