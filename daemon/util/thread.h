/* Threads that nobody waits for, since one may be held for ever by a disk. */
#pragma once

/* Starts a detached thread with a small stack. Returns 0 or a negative errno. */
int thread_start(void *(*function)(void *), void *argument);
