/* Which of a disk's events have been sent to the journal and to the alert command. This is saved
 * with the record, and only the event loop uses it. */
#pragma once

#include "model/record.h"

/* An event for which the alert command failed. Only its number is stored. */
typedef struct {
    uint64_t event;
    unsigned tries;
    int64_t due; /* the uptime at which to try again */
} Retry;

typedef struct {
    uint64_t announced; /* number of the last event that is in the journal */
    uint64_t notified;  /* number of the last event for which the alert command was tried */
    Retry *retries;     /* oldest first */
    size_t retry_count;
} Delivery;

void delivery_clear(Delivery *delivery);

/* Returns NULL unless the event awaits another try. */
Retry *delivery_find_retry(const Delivery *delivery, uint64_t event);
/* Does nothing if the event awaits no retry. */
void delivery_drop_retry(Delivery *delivery, uint64_t event);

/* Drops delivered events from a record that has too many. Routine events go first. */
void delivery_trim_events(const Delivery *delivery, DiskRecord *record);
