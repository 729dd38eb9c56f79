/* Programs that use the dynamic loader. The arguments are two builds of plugin.c. */
#include <dlfcn.h>
#include <link.h>
#include <signal.h>
#include <stdatomic.h>

#include "scenario.h"

static void *load(const char *path, int flags)
{
    void *library = dlopen(path, RTLD_NOW | flags);
    CHECK(library);
    return library;
}

static NOINLINE void *allocate_in(void *library, size_t size)
{
    return ((void *(*)(size_t))dlsym(library, "plugin_allocate"))(size);
}

static void reuse_addresses(void)
{
    void *addresses[2];
    for (int i = 0; i < 2; i++) {
        void *library = load(arguments[i], 0);
        addresses[i] = dlsym(library, "plugin_allocate");
        sink = allocate_in(library, LARGE_BYTES);
        CHECK(dlclose(library) == 0);
    }
    printf("%s\n", addresses[0] == addresses[1] ? "reused" : "moved");
}

static void *load_and_unload(void *number)
{
    for (int i = 0; i < 60; i++) {
        void *library = load(arguments[((long)number + i) % 2], 0);
        free(allocate_in(library, 50000));
        CHECK(dlclose(library) == 0);
        churn(2);
    }
    return NULL;
}

static void load_from_many_threads(void)
{
    on_threads(6, load_and_unload);
    hold_small();
}

static int allocate_in_callback(struct dl_phdr_info *module, size_t size, void *unused)
{
    churn(2);
    return 0;
}

/* A signal frame sends the tracer down its slowest path, while another thread holds the lock. */
static void allocate_in_handler(int signal)
{
    churn(2);
}

static void *iterate_or_load(void *number)
{
    if ((long)number == 0)
        return load_and_unload(number);
    for (int i = 0; i < 60; i++) {
        dl_iterate_phdr(allocate_in_callback, NULL);
        raise(SIGUSR1);
    }
    return NULL;
}

static void allocate_while_iterating(void)
{
    signal(SIGUSR1, allocate_in_handler);
    on_threads(4, iterate_or_load);
    hold_small();
}

static pthread_barrier_t step;

static int keep_the_lock(struct dl_phdr_info *module, size_t size, void *unused)
{
    pthread_barrier_wait(&step);
    pthread_barrier_wait(&step);
    return 1;
}

static void *lock_or_fork(void *number)
{
    if (number)
        return (void *)(long)dl_iterate_phdr(keep_the_lock, NULL);
    pthread_barrier_wait(&step);
    pid_t child = fork();
    raise(SIGUSR1);
    hold_small();
    if (child == 0)
        _exit(0);
    CHECK(status_of(child) == 0);
    pthread_barrier_wait(&step);
    return NULL;
}

static void allocate_and_fork_while_the_loader_is_locked(void)
{
    signal(SIGUSR1, allocate_in_handler);
    pthread_barrier_init(&step, NULL, 2);
    on_threads(2, lock_or_fork);
}

static void pass_pointers_to_a_deep_bound_library(void)
{
    void *library = load(arguments[0], RTLD_DEEPBIND);
    void (*plugin_free)(void *) = dlsym(library, "plugin_free");
    void *(*plugin_grow)(void *, size_t) = dlsym(library, "plugin_grow");
    for (size_t size = 8; size < 1000000; size *= 3) {
        free(allocate_in(library, size));
        plugin_free(malloc(size));
        free(plugin_grow(malloc(size), 2 * size));
    }
    sink = allocate_in(library, LARGE_BYTES);
    hold_small();
}

static void load_by_runpath(void)
{
    sink = allocate_in(load(basename(arguments[0]), 0), LARGE_BYTES);
    hold_small();
}

static void load_relatively_and_move_on(void)
{
    char *slash = strrchr(arguments[0], '/');
    *slash = '\0';
    CHECK(chdir(arguments[0]) == 0);
    *slash = '/';
    slash[-1] = '.';
    void *library = load(slash - 1, 0);
    CHECK(chdir("/") == 0);
    sink = allocate_in(library, LARGE_BYTES);
}

static void keep_a_pending_dlerror(void)
{
    CHECK(dlerror() == NULL && !dlopen("/no/such/library.so", RTLD_NOW));
    signal(SIGUSR1, allocate_in_handler);
    raise(SIGUSR1);
    hold_small();
    puts(dlerror());
}

static void allocate_after_replacement(void)
{
    void *library = load(arguments[0], 0);
    rendezvous();
    sink = allocate_in(library, LARGE_BYTES);
    rendezvous();
}

static void load_into_a_namespace_by_runpath(void)
{
    void *library = dlmopen(LM_ID_NEWLM, basename(arguments[0]), RTLD_NOW);
    CHECK(library);
    sink = allocate_in(library, LARGE_BYTES);
    hold_small();
}

static void count_namespaces(void)
{
    int count = 0;
    while (dlmopen(LM_ID_NEWLM, arguments[0], RTLD_NOW))
        count++;
    printf("%d\n", count);
}

/* Here the arguments are libraries with static thread-local storage. */
static void load_while_static_tls_lasts(void)
{
    for (char **path = arguments; *path; path++)
        puts(dlopen(*path, RTLD_NOW) ? "loaded" : "refused");
}

SCENARIOS(SCENARIO(load_into_a_namespace_by_runpath), SCENARIO(count_namespaces),
          SCENARIO(load_while_static_tls_lasts), SCENARIO(reuse_addresses),
          SCENARIO(load_from_many_threads), SCENARIO(allocate_while_iterating),
          SCENARIO(allocate_and_fork_while_the_loader_is_locked),
          SCENARIO(pass_pointers_to_a_deep_bound_library), SCENARIO(load_by_runpath),
          SCENARIO(load_relatively_and_move_on), SCENARIO(keep_a_pending_dlerror),
          SCENARIO(allocate_after_replacement))
