// Holds one table, and keeps another megabyte for each line of its input.
#include <stdio.h>
#include <stdlib.h>

static void *keep_table(void)
{
    return malloc(8 << 20);
}

static void *remember_line(void)
{
    return malloc(1 << 20);
}

int main(void)
{
    void *(*volatile table)(void) = keep_table, *(*volatile line)(void) = remember_line;
    table();
    for (int character; (character = getchar()) != EOF;)
        if (character == '\n')
            line();
    return 0;
}
