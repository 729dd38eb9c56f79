#include "tracer/common/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__attribute__((format(printf, 1, 0))) static void say_list(const char *format, va_list arguments)
{
    char line[3 * PATH_MAX];
    vsnprintf(line, sizeof line, format, arguments);
    for (char *next = line; *next; next++)
        if (iscntrl((unsigned char)*next))
            *next = '?';
    fprintf(stderr, "bfm: %s\n", line);
}

void say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_list(format, arguments);
    va_end(arguments);
}

void die(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say_list(format, arguments);
    va_end(arguments);
    exit(status);
}

static int decimals_for(double value)
{
    return value < 9.995 ? 2 : value < 99.95 ? 1 : 0;
}

struct figure format_bytes(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 999.5 && unit + 1 < sizeof units / sizeof *units; unit++)
        value /= 1024;
    struct figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", unit ? decimals_for(value) : 0, value,
             units[unit]);
    return figure;
}

/* In a form that the analyser's --from and --to read back. */
struct figure format_duration(uint64_t nanoseconds)
{
    struct figure figure;
    char *text = figure.text;
    size_t size = sizeof figure.text;
    double seconds = (double)nanoseconds / 1e9;
    uint64_t whole = (uint64_t)(seconds + 0.5);
    int second = (int)(whole % 60), minute = (int)(whole / 60 % 60);
    int hour = (int)(whole / 3600 % 24), day = (int)(whole / 86400);
    if (nanoseconds == 0)
        snprintf(text, size, "0s");
    else if (seconds < 0.9995)
        snprintf(text, size, "%.*fms", decimals_for(seconds * 1000), seconds * 1000);
    else if (seconds < 59.95)
        snprintf(text, size, "%.*fs", decimals_for(seconds), seconds);
    else if (day)
        snprintf(text, size, "%dd%02dh%02dm", day, hour, minute);
    else if (hour)
        snprintf(text, size, "%dh%02dm%02ds", hour, minute, second);
    else
        snprintf(text, size, "%dm%02ds", minute, second);
    return figure;
}

static bool needs_quotes(const char *word)
{
    for (const char *next = word; *next; next++)
        if (!isalnum((unsigned char)*next) && !strchr("%+,-./:=@_", *next))
            return true;
    return !*word;
}

struct shell_word quote_for_shell(const char *word)
{
    struct shell_word quoted;
    if (!needs_quotes(word)) {
        snprintf(quoted.text, sizeof quoted.text, "%s", word);
        return quoted;
    }
    char *end = stpcpy(quoted.text, "'");
    for (; *word && end < quoted.text + sizeof quoted.text - sizeof "'\\'''"; word++) {
        if (*word == '\'')
            end = stpcpy(end, "'\\'");
        *end++ = *word;
    }
    memcpy(end, "'", sizeof "'");
    return quoted;
}
