/* Reads a Python string without Python's help, which would allocate. */
#ifndef BFM_PYTHON_TEXT_H
#define BFM_PYTHON_TEXT_H

#include <stddef.h>
#include <stdint.h>

/* Writes as much of it as fits, in UTF-8 and with a terminator. */
void text_copy(char *room, size_t bytes, uintptr_t string);

#endif
