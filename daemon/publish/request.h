/* What the pages and the API are made from, and what a request to them looks like. */
#pragma once

#include "model/disk.h"
#include "store/store.h"
#include "util/buffer.h"
#include "util/clock.h"

/* What the daemon lets its publishers read. The fleet and the clock may be read only
 * under the fleet's lock. */
typedef struct {
    Fleet *fleet;
    const Clock *clock;
    const Store *store;
} Published;

typedef struct {
    const char *path; /* decoded, without the query */
    /* The value of a query parameter, or NULL. */
    const char *(*parameter)(void *context, const char *name);
    void *context;
    uint64_t *look_ticket; /* for look_await(): 0 at first; NULL if the request cannot wait */
} Request;

typedef struct {
    unsigned status; /* 0 if the request awaits a look, and is to be tried again shortly */
    const char *content_type;
    Buffer body;
} Response;

/* Reads a query parameter into `value`, which stays as it is if there is none. */
int request_number(const Request *request, const char *name, uint64_t lowest, uint64_t highest,
                   uint64_t *value, Error *error);

/* Reads first_cylinder and last_cylinder; by default they take in every cylinder. */
int request_cylinders(const Request *request, uint32_t *first, uint32_t *last, Error *error);
