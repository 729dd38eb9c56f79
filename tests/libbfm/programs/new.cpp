// operator new asks the new-handler for memory, and throws when there is no handler.
#include "expect.h"

#include <cstdint>
#include <new>

extern "C" const char *bfm_heap_check() __attribute__((weak));

static int handler_calls;

static void give_up_the_second_time()
{
    if (++handler_calls == 2)
        std::set_new_handler(nullptr);
}

template <typename Allocate> static void expect_handler_then_exception(Allocate allocate)
{
    bool thrown = false;
    handler_calls = 0;
    std::set_new_handler(give_up_the_second_time);
    try {
        allocate(SIZE_MAX / 2 - 1000);
    } catch (const std::bad_alloc &) {
        thrown = true;
    }
    EXPECT(thrown && handler_calls == 2);
}

struct alignas(256) Wide {
    char bytes[300];
};

int main()
{
    expect_handler_then_exception([](size_t size) { return operator new(size); });
    expect_handler_then_exception([](size_t size) { return operator new[](size); });
    expect_handler_then_exception(
        [](size_t size) { return operator new(size, std::align_val_t(64)); });
    volatile size_t impossible = SIZE_MAX / 2;
    EXPECT(!operator new(impossible, std::nothrow));
    std::set_new_handler([] { throw std::bad_alloc(); });
    EXPECT(!operator new[](impossible, std::align_val_t(64), std::nothrow));
    Wide *wide = new Wide[3];
    EXPECT(reinterpret_cast<uintptr_t>(wide) % 256 == 0);
    delete[] wide;
    EXPECT(!bfm_heap_check());
}
