#include "util/thread.h"

#include <malloc.h>
#include <pthread.h>

#define STACK_SIZE ((size_t)256 * 1024)

/* Several threads call malloc_trim(). Under another allocator, such as a sanitizer's, the first
 * call initialises glibc's heap, and two threads that do so at once crash. So make the first call
 * before any thread starts. */
__attribute__((constructor)) static void set_up_heap(void) {
    malloc_trim(0);
}

int thread_start(void *(*function)(void *), void *argument) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_t thread;
    int r = pthread_create(&thread, &attributes, function, argument);
    pthread_attr_destroy(&attributes);
    return -r;
}
