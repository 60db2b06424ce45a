#include "model/delivery.h"

#include <string.h>

#define EVENTS_KEPT 500
/* At most this many of the kept events are milestones. The other places are for routine events,
 * which therefore never push out an alert. */
#define MILESTONES_KEPT 400

void delivery_clear(Delivery *delivery) {
    free(delivery->retries);
    *delivery = (Delivery){0};
}

Retry *delivery_find_retry(const Delivery *delivery, uint64_t event) {
    for (size_t i = 0; i < delivery->retry_count; i++)
        if (delivery->retries[i].event == event)
            return &delivery->retries[i];
    return NULL;
}

void delivery_drop_retry(Delivery *delivery, uint64_t event) {
    size_t kept = 0;
    for (size_t i = 0; i < delivery->retry_count; i++)
        if (delivery->retries[i].event != event)
            delivery->retries[kept++] = delivery->retries[i];
    delivery->retry_count = kept;
}

static bool is_milestone(const Event *event) {
    return event->kind == EVENT_BASELINE || event->kind == EVENT_ACKNOWLEDGED ||
           event->rule != UNKNOWN;
}

/* Drops the oldest event that may go, and returns false if there is none. The first baseline is
 * never dropped, and neither is an event that has yet to be delivered. */
static bool drop_an_event(const Delivery *delivery, DiskRecord *record) {
    size_t milestones = 0;
    for (size_t i = 0; i < record->event_count; i++)
        milestones += is_milestone(&record->events[i]);
    bool baseline_passed = false;
    for (Event *event = record->events; event < record->events + record->event_count; event++) {
        bool first_baseline = event->kind == EVENT_BASELINE && !baseline_passed;
        baseline_passed |= first_baseline;
        if (event->number > MIN(delivery->announced, delivery->notified))
            break;
        if (first_baseline || delivery_find_retry(delivery, event->number) ||
            is_milestone(event) != (milestones > MILESTONES_KEPT))
            continue;
        event_free(event);
        record->event_count--;
        memmove(event, event + 1,
                (size_t)(record->events + record->event_count - event) * sizeof(Event));
        return true;
    }
    return false;
}

void delivery_trim_events(const Delivery *delivery, DiskRecord *record) {
    while (record->event_count > EVENTS_KEPT && drop_an_event(delivery, record))
        continue;
}
