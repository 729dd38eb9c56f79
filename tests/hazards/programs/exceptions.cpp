// C++ programs, whose run time has an unwinder of its own.
#include <dlfcn.h>
#include <new>
#include <signal.h>
#include <stdexcept>
#include <string>

extern "C" {
#include "scenario.h"
}

static NOINLINE void throw_from(int depth)
{
    std::string unwound(20000, 'x');
    if (depth == 0)
        throw std::runtime_error(unwound);
    throw_from(depth - 1);
}

static void allocate_in_handler(int)
{
    churn(2);
}

static void *throw_and_catch(void *)
{
    int caught = 0;
    raise(SIGUSR1);
    for (int i = 0; i < 100; i++) {
        try {
            throw_from(i % 10);
        } catch (const std::runtime_error &) {
            caught++;
        }
    }
    CHECK(caught == 100);
    return nullptr;
}

static void throw_on_many_threads()
{
    signal(SIGUSR1, allocate_in_handler);
    on_threads(4, throw_and_catch);
    Dl_info owner;
    CHECK(dladdr(dlsym(RTLD_DEFAULT, "_Unwind_RaiseException"), &owner));
    puts(owner.dli_fname);
    hold_small();
}

extern "C" void __register_frame(void *);

// libgcc sorts registered frames at the next throw, and calls malloc under its lock to do so.
static void throw_with_registered_frames()
{
    alignas(8) static struct {
        unsigned cie_length = 12, cie_id = 0;
        unsigned char cie[8] = {1, 0, 1, 0x78, 16};
        unsigned fde_length = 4 + 2 * sizeof(void *), fde_cie = 20;
        size_t start = 4096, size = 16;
        unsigned end = 0;
    } frames;
    __register_frame(&frames);
    signal(SIGUSR1, allocate_in_handler);
    throw_and_catch(nullptr);
    hold_small();
}

struct AllocatesAtThreadExit {
    ~AllocatesAtThreadExit()
    {
        churn(5);
        hold_large();
    }
};

static void *touch_thread_local(void *)
{
    thread_local AllocatesAtThreadExit object;
    sink = &object;
    pthread_exit(nullptr);
}

static void allocate_in_tls_destructors()
{
    on_threads(4, touch_thread_local);
    hold_small();
}

static void give_up()
{
    puts("new-handler");
    std::set_new_handler(nullptr);
}

static void fail_to_allocate()
{
    std::set_new_handler(give_up);
    try {
        sink = operator new(~size_t(0) / 2 - 4096);
    } catch (const std::bad_alloc &) {
        puts("bad_alloc");
    }
    hold_small();
}

SCENARIOS(SCENARIO(throw_on_many_threads), SCENARIO(throw_with_registered_frames),
          SCENARIO(allocate_in_tls_destructors), SCENARIO(fail_to_allocate))
