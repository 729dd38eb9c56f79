/* usage: figures size|duration NUMBER...   Prints bytes or seconds as the recorder does. */
#include "tracer/common/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    for (int i = 2; i < argc; i++) {
        if (strcmp(argv[1], "size") == 0)
            puts(format_bytes(strtoull(argv[i], NULL, 10)).text);
        else
            puts(format_duration((uint64_t)(strtod(argv[i], NULL) * 1e9)).text);
    }
    return 0;
}
