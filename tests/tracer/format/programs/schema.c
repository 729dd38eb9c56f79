/* Prints a line for each table of the recorder: its name, and those of its columns. */
#include <stdio.h>

#include "tracer/format/tables.c"

int main(void)
{
    for (const struct table_layout *table = table_layouts; table < table_layouts + TABLE_COUNT;
         table++) {
        printf("%s", table->name);
        for (size_t i = 0; i < MAX_COLUMNS && table->columns[i].name; i++)
            printf(" %s", table->columns[i].name);
        printf("\n");
    }
}
