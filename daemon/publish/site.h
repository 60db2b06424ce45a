/* What the pages and the API are made from, and what a request to them looks like. */
#pragma once

#include "model/fleet.h"
#include "store/store.h"
#include "util/buffer.h"
#include "util/clock.h"

/* The fleet and the clock may be read only under the fleet's lock. */
typedef struct {
    Fleet *fleet;
    const Clock *clock;
    const Store *store;
} Site;

typedef struct {
    const char *path; /* decoded, without the query */
    /* The value of a query parameter, or NULL. */
    const char *(*parameter)(void *context, const char *name);
    void *context;
} SiteRequest;

typedef struct {
    unsigned status;
    const char *content_type;
    Buffer body;
} SiteResponse;
