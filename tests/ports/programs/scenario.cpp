// Touches what differs between processors: unwinding, system calls, registers and fork.
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static void *volatile kept;

[[gnu::noinline]] static void keep_block()
{
    kept = std::malloc(1000000);
}

[[gnu::noinline]] static void lose_blocks()
{
    for (int i = 0; i < 100; i++)
        if (!std::malloc(1000))
            std::abort();
    throw std::runtime_error("thrown and caught");
}

[[gnu::noinline]] static void map_pages()
{
    munmap(mmap(nullptr, 1 << 20, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1 << 20);
}

int main(int argc, char **)
{
    keep_block();
    map_pages();
    if (argc > 1 && fork() != 0)
        wait(nullptr);
    try {
        lose_blocks();
    } catch (const std::exception &error) {
        std::puts(error.what());
    }
}
