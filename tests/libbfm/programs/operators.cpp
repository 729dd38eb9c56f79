// Uses every form of new and delete, and loses some blocks. With REPLACED it brings operators of
// its own, in the executable, or with LIBRARY too in a library.
#include "expect.h"

#include <cstdint>
#include <cstring>
#include <malloc.h>
#include <new>
#include <string>

#ifdef REPLACED
extern "C" {
int replaced_calls;
}

void *operator new(size_t size)
{
    replaced_calls++;
    return malloc(size);
}

void operator delete(void *block) noexcept
{
    replaced_calls++;
    free(block);
}
#else
extern "C" int replaced_calls __attribute__((weak));
#endif

#ifndef LIBRARY
static const std::string made_before_main(100, 'x');

static void *checked(void *block, size_t size, size_t alignment = 1)
{
    EXPECT(malloc_usable_size(block) >= size &&
           reinterpret_cast<uintptr_t>(block) % alignment == 0);
    return memset(block, 1, size);
}

static void use_every_form(size_t size)
{
    const std::align_val_t wide{256};
    const std::nothrow_t &quiet = std::nothrow;
    operator delete(checked(operator new(size), size));
    operator delete(checked(operator new(size), size), size);
    operator delete(checked(operator new(size, quiet), size), quiet);
    operator delete(checked(operator new(size, wide), size, 256), wide);
    operator delete(checked(operator new(size, wide), size, 256), size, wide);
    operator delete(checked(operator new(size, wide, quiet), size, 256), wide, quiet);
    operator delete[](checked(operator new[](size), size));
    operator delete[](checked(operator new[](size), size), size);
    operator delete[](checked(operator new[](size, quiet), size), quiet);
    operator delete[](checked(operator new[](size, wide), size, 256), wide);
    operator delete[](checked(operator new[](size, wide), size, 256), size, wide);
    operator delete[](checked(operator new[](size, wide, quiet), size, 256), wide, quiet);
}

extern "C" __attribute__((noinline)) void lose_rows()
{
    for (int i = 0; i < 1000; i++)
        checked(new char[1000], 1000);
}

int main()
{
    int calls_before = &replaced_calls ? replaced_calls : 0;
    for (size_t size = 1; size < 4 * MIB; size = 5 * size + 3)
        use_every_form(size);
    EXPECT((made_before_main + made_before_main).size() == 200);
    lose_rows();
    printf("%d\n", &replaced_calls ? replaced_calls - calls_before : 0);
}
#endif
