#include "tests/libbfm/support/harness.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define TIME_LIMIT_SECONDS 300

void assert_heap_is_sound(void)
{
    const char *fault = bfm_heap_check();
    assert_string_equal(fault ? fault : "sound", "sound");
}

int run_in_child(void (*body)(void))
{
    (void)fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        /* Or a failure would return to cmocka's loop, and run the other tests in the child too. */
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        (void)signal(SIGSEGV, SIG_DFL);
        alarm(TIME_LIMIT_SECONDS);
        body();
        assert_heap_is_sound();
        _exit(0);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

void run_on_fresh_heap(void **test)
{
    assert_int_equal(run_in_child((void (*)(void)) * test), 0);
}

struct bfm_heap_stats stats(void)
{
    struct bfm_heap_stats result;
    bfm_stats(&result, sizeof result);
    return result;
}

void run_in_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, body, argument), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
}

void **allocate_many(size_t count, size_t size)
{
    void **blocks = calloc(count + 1, sizeof *blocks);
    for (size_t i = 0; i < count; i++) {
        blocks[i] = heap_malloc(size);
        assert_non_null(blocks[i]);
        memset(blocks[i], 0x5a, size);
    }
    return blocks;
}

void *free_many(void *blocks)
{
    for (void **block = blocks; *block; block++)
        heap_free(*block);
    free(blocks);
    return NULL;
}
