/* Reports the stack that glibc makes for a thread, from the thread's creation until it has both
 * ended and been joined or detached.
 *
 * What is known of a thread lies in its own thread-local storage, which lasts just as long. A new
 * thread waits there for its creator, so that it cannot end before its stack has been reported. */
#include <errno.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <threads.h>

#include "tracer/emit/events/events.h"
#include "tracer/emit/wrap/wrap.h"

enum {
    MAY_START = 1,
    ENDED = 2,
    CLAIMED = 4, /* it is detached, or some thread is joining it */
};

union routine {
    void *(*posix)(void *);
    thrd_start_t c11;
};

struct thread_life {
    _Atomic uint32_t state; /* futex. Without MAY_START, the stack is not followed. */
    union routine routine;
    uintptr_t stack;
};

struct stack_request {
    size_t size;
    bool is_given; /* by the program, which has it from the heap or from a mapping */
    bool is_detached;
};

static THREAD_LOCAL struct thread_life own_life;
static pthread_key_t end_key;
static bool has_end_key;

static struct {
    __typeof__(pthread_create) *create;
    __typeof__(pthread_detach) *detach;
    __typeof__(pthread_join) *join;
    __typeof__(pthread_tryjoin_np) *try_join;
    __typeof__(pthread_timedjoin_np) *timed_join;
    __typeof__(pthread_clockjoin_np) *clock_join;
    __typeof__(thrd_create) *create_c11;
    __typeof__(thrd_detach) *detach_c11;
    __typeof__(thrd_join) *join_c11;
} next;

/* Static thread-local storage lies at the same distance from every thread's descriptor. */
static struct thread_life *life_of(pthread_t thread)
{
    return (struct thread_life *)(thread + ((uintptr_t)&own_life - pthread_self()));
}

/* The second of ENDED and CLAIMED ends the stack, before glibc can give it to another thread.
 * False if the step had been taken. */
static bool take_step(struct thread_life *life, uint32_t step)
{
    uint32_t before = atomic_fetch_or(&life->state, step);
    if (before == ((MAY_START | ENDED | CLAIMED) & ~step))
        report_value(WIRE_STACK_END, life->stack);
    return !(before & step);
}

static void on_thread_end(void *life)
{
    take_step(life, ENDED);
}

static union routine await_creator(void)
{
    int saved_errno = errno;
    for (uint32_t state; !((state = atomic_load(&own_life.state)) & MAY_START);)
        futex_wait(&own_life.state, state, 1000);
    pthread_setspecific(end_key, &own_life);
    errno = saved_errno;
    return own_life.routine;
}

static void *begin_thread(void *argument)
{
    return await_creator().posix(argument);
}

static int begin_c11_thread(void *argument)
{
    return await_creator().c11(argument);
}

static struct stack_request read_request(const pthread_attr_t *attributes)
{
    struct stack_request request;
    void *lowest;
    size_t size;
    int state;
    pthread_attr_getstack(attributes, &lowest, &size);
    pthread_attr_getstacksize(attributes, &request.size);
    pthread_attr_getdetachstate(attributes, &state);
    /* glibc keeps the top, which is null unless it was set. */
    request.is_given = lowest && (uintptr_t)lowest + size != 0;
    request.is_detached = state == PTHREAD_CREATE_DETACHED;
    return request;
}

/* False if the stack is not to be followed. */
static bool will_follow(const pthread_attr_t *attributes, struct stack_request *request)
{
    wrap_thread_calls();
    /* A second thread would run on during the scan, where the signal should have ended it. */
    leave_stop_signals_alone();
    pthread_attr_t defaults;
    if (!has_end_key || (!attributes && pthread_getattr_default_np(&defaults) != 0))
        return false;
    *request = read_request(attributes ? attributes : &defaults);
    if (!attributes)
        pthread_attr_destroy(&defaults);
    return !request->is_given;
}

/* The descriptor lies at the top of the stack. pthread_getattr_np would allocate, and make a system
 * call that the program may have forbidden. */
static void let_start(pthread_t thread, union routine routine, struct stack_request request,
                      const struct registers *caller)
{
    int saved_errno = errno;
    uintptr_t in_page = getauxval(AT_PAGESZ) - 1;
    size_t size = request.size & ~in_page;
    struct thread_life *life = life_of(thread);
    life->routine = routine;
    life->stack = (thread | in_page) + 1 - size;
    if (tracing_is_active())
        report_block(WIRE_STACK, (void *)life->stack, size, caller);
    atomic_fetch_or(&life->state, MAY_START | (request.is_detached ? CLAIMED : 0));
    futex_wake(&life->state);
    errno = saved_errno;
}

/* Several creators may share the place for the result, so each has the thread put in its own. */
static int create(pthread_t *result, const pthread_attr_t *attributes, void *(*routine)(void *),
                  void *argument)
{
    struct stack_request request;
    if (!will_follow(attributes, &request))
        return next.create(result, attributes, routine, argument);
    pthread_t thread;
    int error = next.create(&thread, attributes, begin_thread, argument);
    if (error)
        return error;
    *result = thread;
    let_start(thread, (union routine){.posix = routine}, request, &CALLER_REGISTERS());
    return 0;
}

static int create_c11(thrd_t *result, thrd_start_t routine, void *argument)
{
    struct stack_request request;
    if (!will_follow(NULL, &request))
        return next.create_c11(result, routine, argument);
    thrd_t thread;
    int outcome = next.create_c11(&thread, begin_c11_thread, argument);
    if (outcome != thrd_success)
        return outcome;
    *result = thread;
    let_start(thread, (union routine){.c11 = routine}, request, &CALLER_REGISTERS());
    return thrd_success;
}

/* Returns what `settle` needs: NULL unless this call has made the claim. */
static struct thread_life *claim(pthread_t thread)
{
    wrap_thread_calls();
    struct thread_life *life = life_of(thread);
    return thread && take_step(life, CLAIMED) ? life : NULL;
}

_Static_assert(thrd_success == 0, "both families succeed with 0");

static int settle(struct thread_life *claimed, int error)
{
    if (claimed && error)
        atomic_fetch_and(&claimed->state, ~(uint32_t)CLAIMED);
    return error;
}

static int detach(pthread_t thread)
{
    claim(thread);
    return next.detach(thread);
}

static int detach_c11(thrd_t thread)
{
    claim(thread);
    return next.detach_c11(thread);
}

static int join(pthread_t thread, void **result)
{
    struct thread_life *claimed = claim(thread);
    return settle(claimed, next.join(thread, result));
}

static int join_c11(thrd_t thread, int *result)
{
    struct thread_life *claimed = claim(thread);
    return settle(claimed, next.join_c11(thread, result));
}

static int try_join(pthread_t thread, void **result)
{
    struct thread_life *claimed = claim(thread);
    return settle(claimed, next.try_join(thread, result));
}

static int timed_join(pthread_t thread, void **result, const struct timespec *limit)
{
    struct thread_life *claimed = claim(thread);
    return settle(claimed, next.timed_join(thread, result, limit));
}

static int clock_join(pthread_t thread, void **result, clockid_t clock,
                      const struct timespec *limit)
{
    struct thread_life *claimed = claim(thread);
    return settle(claimed, next.clock_join(thread, result, clock, limit));
}

EXPORT_AS(pthread_create, create);
EXPORT_AS(pthread_detach, detach);
EXPORT_AS(pthread_join, join);
EXPORT_AS(pthread_tryjoin_np, try_join);
EXPORT_AS(pthread_timedjoin_np, timed_join);
EXPORT_AS(pthread_clockjoin_np, clock_join);
EXPORT_AS(thrd_create, create_c11);
EXPORT_AS(thrd_detach, detach_c11);
EXPORT_AS(thrd_join, join_c11);

/* Another library's constructor may make a thread before ours has run. */
void wrap_thread_calls(void)
{
    if (next.create)
        return;
    has_end_key = pthread_key_create(&end_key, on_thread_end) == 0;
    next.detach = wrap("pthread_detach", detach);
    next.join = wrap("pthread_join", join);
    next.try_join = wrap("pthread_tryjoin_np", try_join);
    next.timed_join = wrap("pthread_timedjoin_np", timed_join);
    next.clock_join = wrap("pthread_clockjoin_np", clock_join);
    next.create_c11 = wrap("thrd_create", create_c11);
    next.detach_c11 = wrap("thrd_detach", detach_c11);
    next.join_c11 = wrap("thrd_join", join_c11);
    next.create = wrap("pthread_create", create);
}
