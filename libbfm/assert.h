/* The assertions of the whole project. The tests' build turns them on with -DBFM_ASSERTIONS; in a
 * release the compiler checks the condition's types, and emits nothing.
 *
 * An assertion states what only a fault of ours can make false. Bad input needs a real check.
 * It neither allocates nor uses stdio, so it may stand inside malloc and in a signal handler. */
#ifndef BFM_ASSERT_H
#define BFM_ASSERT_H

#include <stdlib.h>
#include <unistd.h>

#define ASSERT_QUOTED(number) #number
#define ASSERT_PLACE(line)    "bfm: " __FILE__ ":" ASSERT_QUOTED(line) ": assertion failed: "

#ifdef BFM_ASSERTIONS
#define ASSERT(condition)                                                                          \
    ((condition) ? (void)0 : assertion_failed(ASSERT_PLACE(__LINE__) #condition "\n"))
#else
#define ASSERT(condition) ((void)(0 && (condition)))
#endif

__attribute__((noreturn, cold)) static inline void assertion_failed(const char *message)
{
    (void)!write(STDERR_FILENO, message, __builtin_strlen(message));
    abort();
}

#endif
