#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define EXPECT(condition)                                                                          \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            dprintf(2, "%s:%d: %s: not so: %s\n", __FILE__, __LINE__, __func__, #condition);       \
            _exit(1);                                                                              \
        }                                                                                          \
    } while (0)

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define MIB          ((size_t)1 << 20)
