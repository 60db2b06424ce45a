/* How far a disk's events have got, to the journal and to the alert command. It is saved with the
 * record, and only the event loop sees it. */
#pragma once

#include "model/record.h"

/* An event that the alert command failed for. Only its number is stored. */
typedef struct {
    uint64_t event;
    unsigned tries;
    int64_t due; /* an uptime */
} Retry;

typedef struct {
    uint64_t announced; /* number of the last event that is in the journal */
    uint64_t notified;  /* and of the last that the alert command was tried for */
    Retry *retries;     /* oldest first */
    size_t retry_count;
} Delivery;

void delivery_clear(Delivery *delivery);

/* NULL unless the event awaits another try. */
Retry *delivery_find_retry(const Delivery *delivery, uint64_t event);
/* Does nothing for an event that has none. */
void delivery_drop_retry(Delivery *delivery, uint64_t event);

/* Shortens a log that is over its limit by delivered events, routine ones first. */
void delivery_trim_events(const Delivery *delivery, DiskRecord *record);
