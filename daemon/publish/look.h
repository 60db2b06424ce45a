/* Asks the event loop for a fresh look at a disk, which monitor/looking.h then takes. An answer on
 * which someone may pull a disk waits for one. These are thread-safe. */
#pragma once

#include "publish/request.h"

/* `id` is NULL for every disk. Returns a ticket for look_is_over(). */
uint64_t look_ask(Fleet *fleet, const char *id);
bool look_is_over(Fleet *fleet, uint64_t ticket);

/* For a request that is tried again until this is true. The first try asks for the look. */
bool look_await(Fleet *fleet, const Request *request, const char *id);
