/* A library whose constructor runs before a preloaded heap's. Its fork handlers allocate, and take
 * a lock under which other threads allocate. */
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void allocate(void)
{
    free(malloc(3 << 20));
}

static void enter(void)
{
    pthread_mutex_lock(&lock);
    allocate();
}

static void leave(void)
{
    allocate();
    pthread_mutex_unlock(&lock);
}

void allocate_under_library_lock(void)
{
    enter();
    leave();
}

__attribute__((constructor)) static void register_handlers(void)
{
    pthread_atfork(enter, leave, leave);
}
