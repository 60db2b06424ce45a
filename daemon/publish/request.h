/* What the JSON API and the pages have in common: the data that they read, a request and its
 * response, and the way in which a request waits for a fresh look at a disk. */
#pragma once

#include "model/disk.h"
#include "store/store.h"
#include "util/buffer.h"
#include "util/clock.h"

/* The parts of the daemon that a request may read. Hold the fleet's lock to read the fleet or the
 * clock. */
typedef struct {
    Fleet *fleet;
    const Clock *clock;
    const Store *store;
} Published;

/* A GET request, which came over HTTP or a control socket. */
typedef struct {
    const char *path; /* The decoded path, without the query. */
    /* Returns the value of a query parameter, or NULL if the request has none of that name. */
    const char *(*parameter)(void *context, const char *name);
    void *context;
    /* Where look_await() keeps its ticket between tries. The ticket starts as 0. The pointer is
     * NULL if the request cannot wait. */
    uint64_t *look_ticket;
} Request;

typedef struct {
    /* The HTTP status. It is 0 if the request is waiting for a fresh look, in which case the caller
     * must try again shortly. */
    unsigned status;
    const char *content_type;
    Buffer body; /* The caller frees the body. */
} Response;

/* Reads a numeric query parameter into `value`, which is left unchanged if the parameter is absent.
 * Returns -EINVAL, with a message for the client, if it is no whole number within the limits. */
int request_number(const Request *request, const char *name, uint64_t lowest, uint64_t highest,
                   uint64_t *value, Error *error);

/* Reads the parameters first_cylinder and last_cylinder, whose defaults include every cylinder.
 * Fails as request_number() does. */
int request_cylinders(const Request *request, uint32_t *first, uint32_t *last, Error *error);

/* A fresh look polls a disk and the other members of its arrays now. Any answer on which someone
 * may pull a disk waits for one. The functions below only ask for the look; the event loop carries
 * it out in monitor/looking.c. They take the fleet's lock, so any thread may call them. */

/* Asks for a look at the disk `id`, or at every disk if `id` is NULL. Returns a ticket for
 * look_is_over(). */
uint64_t look_ask(Fleet *fleet, const char *id);
bool look_is_over(Fleet *fleet, uint64_t ticket);

/* Asks for a look on a request's first try, and returns true on the try at which the look is over.
 * For a request that cannot wait, it asks for nothing and returns true. */
bool look_await(Fleet *fleet, const Request *request, const char *id);
