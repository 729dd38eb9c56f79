/* What the command says to the user, all of it on standard error. */
#ifndef BFM_COMMON_TEXT_H
#define BFM_COMMON_TEXT_H

#include <limits.h>
#include <stdint.h>

#define EXIT_USAGE 2 /* also for input that cannot be read */

/* Writes "bfm: " and one line, in one piece. Control characters in it are shown as '?'. */
__attribute__((format(printf, 1, 2))) void say(const char *format, ...);

/* The same, and exits with `status`. */
__attribute__((format(printf, 2, 3), noreturn)) void die(int status, const char *format, ...);

struct figure {
    char text[32];
};

/* Binary units and three significant digits: "1.25 GiB". */
struct figure format_bytes(uint64_t bytes);

/* "12 ms", "3.20 s", "2:05" or "1:02:05". */
struct figure format_duration(uint64_t nanoseconds);

struct shell_word {
    char text[2 * PATH_MAX];
};

/* `word` as it has to be typed. */
struct shell_word quote_for_shell(const char *word);

#endif
