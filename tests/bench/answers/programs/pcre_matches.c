/* A filter masks the addresses in a log, as fast as it can, and keeps the lines to print them
 * sorted. mask_address frees its match data only when nothing matched.
 * pkg-config: libpcre2-8 */
#include "service.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#define LINES 150000

static char *read_line(int number)
{
    char *line;
    const char *format = number % 100 ? "%d: cache refreshed" : "%d: login by user%d@example.org";
    if (asprintf(&line, format, rand(), number) < 0)
        err(1, "asprintf");
    return line;
}

static void mask_address(const pcre2_code *address, char *line)
{
    pcre2_match_data *match = pcre2_match_data_create_from_pattern(address, NULL);
    if (pcre2_match(address, (PCRE2_SPTR)line, strlen(line), 0, 0, match, NULL) < 0) {
        pcre2_match_data_free(match);
        return;
    }
    const PCRE2_SIZE *span = pcre2_get_ovector_pointer(match);
    memset(line + span[0], '*', span[1] - span[0]);
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

int main(void)
{
    int error;
    PCRE2_SIZE offset;
    PCRE2_SPTR pattern = (PCRE2_SPTR) "\\w+@[\\w.]+";
    pcre2_code *address = pcre2_compile(pattern, PCRE2_ZERO_TERMINATED, 0, &error, &offset, NULL);
    char **lines = malloc(LINES * sizeof *lines);
    for (int i = 0; i < LINES; i++)
        mask_address(address, lines[i] = read_line(i));
    qsort(lines, LINES, sizeof *lines, compare_lines);
    for (int i = 0; i < LINES; i++) {
        puts(lines[i]);
        free(lines[i]);
    }
    free(lines);
    pcre2_code_free(address);
}
