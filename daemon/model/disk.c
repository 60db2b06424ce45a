#include "model/disk.h"

#include <string.h>

#include "util/text.h"

#define EVENTS_KEPT 500

const char *const state_names[STATE_COUNT] = {
    "unknown", "ok", "standby", "busy", "unsupported", "denied", "error", "stuck", "missing",
};
const char *const severity_names[SEVERITY_COUNT] = {"none", "warning", "critical"};
const char *const rule_names[RULE_COUNT] = {
    "drive", "head", "cylinder", "growth", "pending", "total",
};
const char *const event_names[EVENT_COUNT] = {
    "baseline",   "growth",      "alert",        "resolved", "reset", "missing",
    "unreadable", "unsupported", "acknowledged", "storage",  "test",
};

void disk_init(Disk *disk, const char *id, const Identity *identity, const Boot *boot) {
    *disk = (Disk){.identity = *identity,
                   .vitals = vitals_unknown(),
                   .reported = STATE_OK,
                   .timebase.boot = *boot};
    TEXT_COPY(disk->id, id);
}

void disk_clear(Disk *disk) {
    history_free(&disk->history);
    vitals_free(&disk->vitals);
    for (size_t i = 0; i < RULE_COUNT; i++)
        free(disk->alerts[i].evidence);
    for (size_t i = 0; i < disk->event_count; i++)
        free(disk->events[i].text);
    free(disk->events);
    free(disk->detail);
    *disk = (Disk){0};
}

Severity disk_health(const Disk *disk) {
    Severity worst = SEVERITY_NONE;
    for (size_t i = 0; i < RULE_COUNT; i++)
        if (!disk->alerts[i].acknowledged)
            worst = MAX(worst, disk->alerts[i].severity);
    return worst;
}

bool disk_health_known(const Disk *disk) {
    return history_started(&disk->history) || disk_health(disk);
}

bool state_is_unreadable(DiskState state) {
    return state == STATE_DENIED || state == STATE_ERROR || state == STATE_STUCK;
}

void disk_set_state(Disk *disk, DiskState state, const char *detail) {
    char *copy = detail ? xstrdup(detail) : NULL;
    free(disk->detail);
    disk->detail = copy;
    disk->state = state;
}

Event event_new(EventKind kind, int64_t now) {
    return (Event){.time = now,
                   .kind = kind,
                   .rule = UNKNOWN,
                   .head = UNKNOWN,
                   .new_count = UNKNOWN,
                   .total = UNKNOWN};
}

uint64_t disk_last_event(const Disk *disk) {
    return disk->event_count ? disk->events[disk->event_count - 1].number : 0;
}

void disk_add_event(Disk *disk, Event event, char *text) {
    event.text = text;
    event.number = disk_last_event(disk) + 1;
    if (disk->history.countable)
        event.total = disk->history.count;
    if (disk->event_count >= EVENTS_KEPT && disk->events[0].number <= disk->notified) {
        free(disk->events[0].text);
        memmove(disk->events, disk->events + 1, --disk->event_count * sizeof(Event));
    }
    ARRAY_PUSH(disk->events, disk->event_count, event);
}

const Event *disk_event_after(const Disk *disk, uint64_t number) {
    size_t index = disk->event_count;
    while (index > 0 && disk->events[index - 1].number > number)
        index--;
    return index < disk->event_count ? &disk->events[index] : NULL;
}

bool disk_follow_clock(Disk *disk, const Boot *boot) {
    Shift shift = timebase_follow(&disk->timebase, boot, disk->saved_at);
    if (shift.before == 0 && shift.after == 0)
        return false;

    History *history = &disk->history;
    for (size_t i = 0; i < history->sighting_count; i++) {
        shift_time(&shift, &history->sightings[i].after);
        shift_time(&shift, &history->sightings[i].at);
    }
    shift_time(&shift, &history->listed_at);
    shift_time(&shift, &history->read_at);
    for (size_t i = 0; i < RULE_COUNT; i++)
        shift_time(&shift, &disk->alerts[i].since);
    for (size_t i = 0; i < disk->event_count; i++)
        shift_time(&shift, &disk->events[i].time);
    shift_time(&shift, &disk->asked_at);
    shift_time(&shift, &disk->saved_at);
    return true;
}
