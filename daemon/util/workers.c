#include "util/workers.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

#include "util/thread.h"

#define IDLE_THREADS_KEPT 2

typedef struct Job {
    STAILQ_ENTRY(Job) link;
    JobFunction *run;
    JobFunction *done;
    void *argument;
} Job;

struct Workers {
    int finished_fd; /* counts the jobs in `finished` */
    sd_event_source *source;
    size_t busy;

    pthread_mutex_t lock; /* guards the members below */
    pthread_cond_t wake;
    STAILQ_HEAD(, Job) waiting;
    STAILQ_HEAD(, Job) finished;
    size_t threads;
    size_t unclaimed; /* idle threads, less the jobs in `waiting` */
    bool closing;
};

static void *work(void *argument) {
    Workers *workers = argument;
    pthread_mutex_lock(&workers->lock);
    for (;;) {
        Job *job = STAILQ_FIRST(&workers->waiting);
        if (!job && (workers->closing || workers->unclaimed > IDLE_THREADS_KEPT))
            break;
        if (!job) {
            pthread_cond_wait(&workers->wake, &workers->lock);
            continue;
        }
        STAILQ_REMOVE_HEAD(&workers->waiting, link);
        pthread_mutex_unlock(&workers->lock);
        job->run(job->argument);

        pthread_mutex_lock(&workers->lock);
        STAILQ_INSERT_TAIL(&workers->finished, job, link);
        workers->unclaimed++;
        pthread_mutex_unlock(&workers->lock);
        eventfd_write(workers->finished_fd, 1);
        pthread_mutex_lock(&workers->lock);
    }
    workers->unclaimed--;
    workers->threads--;
    if (workers->closing)
        pthread_cond_broadcast(&workers->wake);
    pthread_mutex_unlock(&workers->lock);
    malloc_trim(0); /* A thread ends after a burst of jobs, which leaves free memory behind. */
    return NULL;
}

/* Finishes one job per iteration of the loop, so that signals and the watchdog are not starved. */
static int on_finished(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    (void)source, (void)events;
    Workers *workers = userdata;
    eventfd_t one = 0;
    if (eventfd_read(fd, &one) < 0)
        return 0;
    pthread_mutex_lock(&workers->lock);
    AUTO_FREE Job *job = STAILQ_FIRST(&workers->finished);
    STAILQ_REMOVE_HEAD(&workers->finished, link);
    pthread_mutex_unlock(&workers->lock);
    workers->busy--;
    job->done(job->argument);
    return 0;
}

int workers_new(sd_event *loop, Workers **result) {
    Workers *workers = *result = xcalloc(1, sizeof(Workers));
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->wake, NULL);
    STAILQ_INIT(&workers->waiting);
    STAILQ_INIT(&workers->finished);
    workers->finished_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK | EFD_SEMAPHORE);
    if (workers->finished_fd < 0)
        return -errno;
    return sd_event_add_io(loop, &workers->source, workers->finished_fd, EPOLLIN, on_finished,
                           workers);
}

int workers_submit(Workers *workers, JobFunction *run, JobFunction *done, void *job) {
    if (!workers) {
        run(job);
        done(job);
        return 0;
    }
    int r = 0;
    pthread_mutex_lock(&workers->lock);
    if (workers->unclaimed > 0)
        workers->unclaimed--;
    else if ((r = thread_start(work, workers)) == 0)
        workers->threads++;
    if (r == 0) {
        Job *entry = xmemdup(&(Job){.run = run, .done = done, .argument = job}, 1, sizeof(Job));
        STAILQ_INSERT_TAIL(&workers->waiting, entry, link);
        workers->busy++;
    }
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_signal(&workers->wake);
    return r;
}

size_t workers_busy(const Workers *workers) {
    return workers->busy;
}

void workers_free(Workers *workers) {
    if (!workers)
        return;
    pthread_mutex_lock(&workers->lock);
    workers->closing = true;
    pthread_cond_broadcast(&workers->wake);
    while (workers->threads > 0)
        pthread_cond_wait(&workers->wake, &workers->lock);
    pthread_mutex_unlock(&workers->lock);
    sd_event_source_disable_unref(workers->source);
    close_pointee(&workers->finished_fd);
    free(workers);
}
