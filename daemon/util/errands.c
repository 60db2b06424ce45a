#include "util/errands.h"

#include <pthread.h>
#include <time.h>

#include "util/clock.h"
#include "util/thread.h"

struct Errands {
    unsigned timeout_seconds;
    pthread_mutex_t turn; /* Held by the caller of errands_run(), so that callers take turns. */

    pthread_mutex_t lock; /* Guards the members below. */
    pthread_cond_t returned;
    ErrandFunction *run; /* NULL while no errand is running. */
    ErrandFunction *discard;
    void *errand;
    int64_t started; /* When the errand started, by clock_monotonic(). */
    bool given_up;   /* The caller has stopped waiting for the running errand. */
    bool freed;      /* errands_free() has been called. */
};

Errands *errands_new(unsigned timeout_seconds) {
    Errands *errands = xcalloc(1, sizeof(Errands));
    errands->timeout_seconds = timeout_seconds;
    pthread_mutex_init(&errands->turn, NULL);
    pthread_mutex_init(&errands->lock, NULL);
    pthread_cond_init(&errands->returned, NULL);
    return errands;
}

void errands_free(Errands *errands) {
    if (!errands)
        return;
    pthread_mutex_lock(&errands->lock);
    bool hangs = errands->run;
    errands->freed = true;
    pthread_mutex_unlock(&errands->lock);
    if (!hangs)
        free(errands);
}

static void *run_errand(void *argument) {
    Errands *errands = argument;
    errands->run(errands->errand);
    pthread_mutex_lock(&errands->lock);
    if (errands->given_up)
        errands->discard(errands->errand);
    errands->run = NULL;
    errands->given_up = false;
    bool freed = errands->freed;
    pthread_cond_signal(&errands->returned);
    pthread_mutex_unlock(&errands->lock);
    if (freed)
        free(errands);
    return NULL;
}

/* The caller must hold both locks. */
static bool start_and_wait(Errands *errands) {
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += errands->timeout_seconds;
    errands->started = clock_monotonic();
    if (thread_start(run_errand, errands) < 0) {
        errands->run(errands->errand); /* Without a thread, do the work here, with no timeout. */
        errands->run = NULL;
    }
    while (errands->run && pthread_cond_clockwait(&errands->returned, &errands->lock,
                                                  CLOCK_MONOTONIC, &deadline) == 0)
        continue;
    errands->given_up = errands->run;
    return !errands->given_up;
}

bool errands_run(Errands *errands, ErrandFunction *run, ErrandFunction *discard, void *errand) {
    pthread_mutex_lock(&errands->turn);
    pthread_mutex_lock(&errands->lock);
    bool done = false;
    if (errands->run) {
        discard(errand);
    } else {
        errands->run = run;
        errands->discard = discard;
        errands->errand = errand;
        done = start_and_wait(errands);
    }
    pthread_mutex_unlock(&errands->lock);
    pthread_mutex_unlock(&errands->turn);
    return done;
}

int64_t errands_hung_for(Errands *errands) {
    pthread_mutex_lock(&errands->lock);
    int64_t seconds =
        errands->given_up ? (clock_monotonic() - errands->started) / USEC_PER_SECOND : 0;
    pthread_mutex_unlock(&errands->lock);
    return seconds;
}
