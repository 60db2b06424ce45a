/* Starts threads that are never joined, because a hung disk can block a thread for ever. */
#pragma once

/* Starts a detached thread with a small stack. Returns 0 or a negative errno. */
int thread_start(void *(*function)(void *), void *argument);
