/* The API's lists for one disk. Each fills `root` and returns an HTTP status. */
#pragma once

#include "publish/request.h"
#include "rules/assessment.h"
#include "util/json.h"

typedef struct {
    const Request *request;
    const Disk *disk;
    Assessment assessment;
    const DefectSet *factory; /* NULL if there is none, or the route has no use for it */
    bool simulated;
    json_object *root;
} ApiCall;

unsigned api_defects(ApiCall *call);
unsigned api_heads(ApiCall *call);
unsigned api_cylinders(ApiCall *call);
unsigned api_events(ApiCall *call);

unsigned api_fail(json_object *root, unsigned status, const char *message);
void api_add_rates(json_object *object, const double *per_day);
