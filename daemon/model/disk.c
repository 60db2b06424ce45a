#include "model/disk.h"

#include <string.h>

#include "util/text.h"

#define EVENTS_KEPT 500
/* The rest are kept for routine events, so that those never have to push out an alert. */
#define MILESTONES_KEPT 400
#define RELAPSE_WINDOW (7 * DAY)

const char *const state_names[STATE_COUNT] = {
    "unknown", "ok", "standby", "busy", "unsupported", "denied", "error", "stuck", "missing",
};
const char *const severity_names[SEVERITY_COUNT] = {"none", "warning", "critical"};
const char *const activity_names[ACTIVITY_COUNT] = {
    "none", "parked", "self_test", "format", "sanitize", "depopulation", "reserved",
};
const char *const event_names[EVENT_COUNT] = {
    "baseline",   "growth",      "alert",        "resolved", "reset", "missing",
    "unreadable", "unsupported", "acknowledged", "storage",  "test",
};

void damper_note_trouble(Damper *damper, int64_t now) {
    damper->relapsed |= damper->eased_at != 0 && now - damper->eased_at < RELAPSE_WINDOW;
    damper->eased_at = 0;
}

bool damper_lets_go(Damper *damper, int64_t now) {
    if (damper->eased_at == 0)
        damper->eased_at = now;
    if (damper->relapsed && now - damper->eased_at < RELAPSE_WINDOW)
        return false;
    *damper = (Damper){.eased_at = now};
    return true;
}

void disk_init(Disk *disk, const char *id, const Identity *identity, const Boot *boot) {
    *disk = (Disk){.identity = *identity,
                   .profile = profile_unknown(),
                   .vitals = vitals_unknown(),
                   .errors = error_history_empty(),
                   .reported = STATE_OK,
                   .timebase = {*boot, FIRST_BOOT, 0}};
    TEXT_COPY(disk->id, id);
}

void disk_clear(Disk *disk) {
    history_free(&disk->history);
    profile_free(&disk->profile);
    vitals_free(&disk->vitals);
    free(disk->errors.rises);
    for (size_t i = 0; i < RULE_COUNT; i++)
        free(disk->alerts[i].evidence);
    for (size_t i = 0; i < disk->event_count; i++)
        free(disk->events[i].text);
    free(disk->events);
    free(disk->contact.detail);
    free(disk->replaced_by);
    *disk = (Disk){0};
}

bool state_is_unreadable(DiskState state) {
    return state == STATE_DENIED || state == STATE_ERROR || state == STATE_STUCK;
}

void disk_set_state(Disk *disk, DiskState state, const char *detail) {
    char *copy = detail ? xstrdup(detail) : NULL;
    free(disk->contact.detail);
    disk->contact.detail = copy;
    disk->contact.state = state;
    if (disk->state != STATE_MISSING)
        disk->state = state;
}

const char *disk_state_detail(const Disk *disk) {
    return disk->state == disk->contact.state ? disk->contact.detail : NULL;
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

static bool is_milestone(const Event *event) {
    return event->kind == EVENT_BASELINE || event->kind == EVENT_ACKNOWLEDGED ||
           event->rule != UNKNOWN;
}

/* The first baseline stays for good, and so does what has yet to be delivered. */
static void drop_an_event(Disk *disk) {
    size_t milestones = 0;
    for (size_t i = 0; i < disk->event_count; i++)
        milestones += is_milestone(&disk->events[i]);
    bool baseline_passed = false;
    for (Event *event = disk->events; event < disk->events + disk->event_count; event++) {
        bool first_baseline = event->kind == EVENT_BASELINE && !baseline_passed;
        baseline_passed |= first_baseline;
        if (event->number > MIN(disk->announced, disk->notified))
            return;
        if (first_baseline || event->undelivered ||
            is_milestone(event) != (milestones > MILESTONES_KEPT))
            continue;
        free(event->text);
        disk->event_count--;
        memmove(event, event + 1,
                (size_t)(disk->events + disk->event_count - event) * sizeof(Event));
        return;
    }
}

void disk_add_event(Disk *disk, Event event, char *text) {
    event.text = text;
    event.number = disk_last_event(disk) + 1;
    if (disk->history.countable)
        event.total = disk->history.count;
    if (disk->event_count >= EVENTS_KEPT)
        drop_an_event(disk);
    ARRAY_PUSH(disk->events, disk->event_count, event);
}

const Event *disk_event_after(const Disk *disk, uint64_t number) {
    size_t index = disk->event_count;
    while (index > 0 && disk->events[index - 1].number > number)
        index--;
    return index < disk->event_count ? &disk->events[index] : NULL;
}

static void shift_profile(const Shift *shift, Profile *profile) {
    shift_time(shift, &profile->other_format_since);
    for (size_t i = 0; i < DRIVE_QUESTIONS; i++)
        shift_time(shift, &profile->questions[i].failed_at);
    for (size_t unit = 0; unit < UNITS_MAX; unit++)
        for (size_t i = 0; i < UNIT_QUESTIONS; i++)
            shift_time(shift, &profile->units[unit].questions[i].failed_at);
}

bool disk_follow_clock(Disk *disk, const Boot *boot, int64_t wall_clock) {
    /* Whatever kept it busy, it had no chance to finish while the machine was off. */
    if (strcmp(disk->timebase.boot.id, boot->id) != 0)
        disk->contact.busy_since = 0;
    Shift shift = timebase_follow(&disk->timebase, boot, disk->saved_at, wall_clock);
    if (shift.seconds == 0)
        return false;

    History *history = &disk->history;
    for (size_t i = 0; i < history->sighting_count; i++) {
        shift_time(&shift, &history->sightings[i].after);
        shift_time(&shift, &history->sightings[i].at);
    }
    for (size_t i = 0; i < RULE_COUNT; i++) {
        shift_time(&shift, &disk->alerts[i].since);
        shift_time(&shift, &disk->alerts[i].damper.eased_at);
    }
    for (size_t i = 0; i < disk->event_count; i++)
        shift_time(&shift, &disk->events[i].time);
    for (size_t i = 0; i < disk->errors.rise_count; i++)
        shift_time(&shift, &disk->errors.rises[i].at);
    shift_profile(&shift, &disk->profile);
    int64_t *times[] = {
        &history->listed_at,      &history->read_at,         &disk->contact.busy_since,
        &disk->contact.opened_at, &disk->contact.stirred_at, &disk->unreadable.eased_at,
        &disk->saved_at};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        shift_time(&shift, times[i]);
    return true;
}
