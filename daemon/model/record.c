#include "model/record.h"

#include <string.h>

#include "util/text.h"

DiskRecord record_new(const char *id, const Identity *identity, const DiskKind *kind,
                      const Boot *boot) {
    DiskRecord record = {.identity = *identity,
                         .drive = drive_new(kind),
                         .report = report_unknown(),
                         .errors = error_history_empty(),
                         .reported = STATE_OK,
                         .timebase = {*boot, FIRST_BOOT, 0}};
    TEXT_COPY(record.id, id);
    return record;
}

void record_clear(DiskRecord *record) {
    history_free(&record->history);
    drive_free(&record->drive);
    report_free(&record->report);
    free(record->errors.rises);
    free(record->pending.changes);
    head_history_free(&record->by_head);
    for (size_t i = 0; i < RULE_COUNT; i++)
        free(record->alerts[i].evidence);
    for (size_t i = 0; i < RULE_COUNT && record->shelved; i++)
        free(record->shelved[i].evidence);
    free(record->shelved);
    for (size_t i = 0; i < record->event_count; i++)
        event_free(&record->events[i]);
    free(record->events);
    free(record->contact.detail);
    free(record->replaced_by);
    usage_free(&record->usage);
    words_free(&record->named_by);
    *record = (DiskRecord){0};
}

/* Whether the drive has stopped giving one of the two figures that warn of a loss of data. A
 * drive that has never given its prediction may lack one, but not if it answers with faults. */
static bool has_lost_figures(const DriveReport *report, const Drive *drive) {
    for (size_t i = 0; i < QUESTIONS_MAX && report->prediction == UNKNOWN; i++)
        if (drive->questions[i].faulted)
            return true;
    return (report->outdated & FIGURE_VERDICT && report->prediction != UNKNOWN) ||
           (report->outdated & FIGURE_PENDING && report->pending_count != UNKNOWN &&
            !report->candidates_doubted);
}

void record_take_report(DiskRecord *record, DriveReport report, unsigned fresh, int64_t now) {
    const DriveReport *old = &record->report;
    bool clock_restarted = report.minutes_since_format != UNKNOWN &&
                           report.minutes_since_format < old->minutes_since_format;
    bool lost_head =
        old->element_count > 0 && report_removed_elements(&report) > report_removed_elements(old);
    if (clock_restarted || lost_head) {
        record->erased = true;
        head_history_forget(&record->by_head);
    }
    record->news |= report_news(&report, old);
    report_free(&record->report);
    record->report = report;
    if (!has_lost_figures(&report, &record->drive))
        record->contact.figures_lost_at = 0;
    else if (!record->contact.figures_lost_at)
        record->contact.figures_lost_at = now;
    uint64_t errors_before = error_history_recent(&record->errors, false, now);
    error_history_update(&record->errors, report.uncorrected, now);
    error_history_date(&record->errors, &report.smart.error_ages);
    if (error_history_recent(&record->errors, false, now) > errors_before)
        record->news |= NEWS_ERRORS;
    if (record->pending.change_count == 0)
        pending_history_backdate(&record->pending, &report);
    pending_history_update(&record->pending, report.pending_count, now);
    head_history_update(&record->by_head, &report, fresh, now);
}

Change record_take_list(DiskRecord *record, const ListRead *read, int64_t now) {
    Change change = history_update(&record->history, read, now, record->erased);
    record->erased = false;
    if (change.new_count > 0 || change.opaque_growth > 0 || change.higher)
        record->news |= NEWS_DEFECTS;
    return change;
}

bool record_has_alert(const DiskRecord *record) {
    for (size_t rule = 0; rule < RULE_COUNT; rule++)
        if (record->alerts[rule].severity)
            return true;
    return false;
}

bool record_has_vitals(const DiskRecord *record) {
    const DriveReport unknown = report_unknown();
    return record->report.self_tests.known ||
           report_digest(&record->report) != report_digest(&unknown);
}

unsigned record_heads(const DiskRecord *record) {
    unsigned claimed = record->drive.geometry.heads;
    return claimed ? claimed : (unsigned)record->report.farm_heads;
}

int record_element_head(const DiskRecord *record, size_t index) {
    const DriveReport *report = &record->report;
    size_t count = report->element_count;
    bool sure = count == (report->farm_heads ? report->farm_heads : record_heads(record));
    for (size_t i = 0; i < count && sure; i++)
        sure = report->elements[i].id == i + 1;
    return sure ? (int)index : UNKNOWN;
}

static uint64_t hash_damper(uint64_t hash, const Damper *damper) {
    return HASH_NUMBERS(hash, damper->relapsed, damper->eased_at != 0);
}

uint64_t record_digest(const DiskRecord *record) {
    const char *const texts[] = {record->identity.model,     record->identity.serial,
                                 record->identity.firmware,  record->location.device,
                                 record->location.enclosure, record->location.slot,
                                 record->location.bay_name,  record->replaced_by};
    uint64_t hash = drive_digest(&record->drive) ^ usage_digest(&record->usage);
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        hash = hash_text(hash, texts[i]);
    for (size_t i = 0; i < record->named_by.count; i++)
        hash = hash_text(hash, record->named_by.items[i]);
    for (const Alert *alert = record->alerts; alert < record->alerts + RULE_COUNT; alert++)
        hash =
            HASH_NUMBERS(hash_damper(hash, &alert->damper), alert->severity, alert->head,
                         (int64_t)alert->blame_count, (int64_t)alert->limits,
                         alert->acknowledgement, record->told.measures[alert - record->alerts] > 0);
    for (const Mismatch *found = record->mismatched; found < record->mismatched + MISMATCHED_MAX;
         found++)
        hash = HASH_NUMBERS(hash, (int64_t)found->uuid, found->unfinished);
    hash = HASH_NUMBERS(hash_damper(hash, &record->told.damper), record->erased_in_array);
    hash = hash_bytes(hash, record->errors.counted, sizeof(record->errors.counted));
    /* A disk that is awake is read within hours, so only a sleeping one's use is worth a save. */
    const Contact *contact = &record->contact;
    bool is_read_soon = contact->state == STATE_OK;
    hash = HASH_NUMBERS(hash, contact->sleeps, is_read_soon ? 0 : contact->unread_use_at,
                        contact->figures_lost_at);
    return HASH_NUMBERS(hash_damper(hash, &record->unreadable), record->bay_ambiguous,
                        (int64_t)record->history.revision, (int64_t)record->by_head.revision,
                        record->erased, (int64_t)record_last_event(record),
                        record->contact.failures, record->contact.busy_since, record->reported,
                        record->timebase.boot.time, (int64_t)record->last_arrival_seen,
                        record->told.safe_to_pull, record->told.action, record->told.trouble);
}

void record_follow_clock(DiskRecord *record, const Boot *boot, int64_t wall_clock) {
    /* Whatever kept it busy, it had no chance to finish while the machine was off. */
    if (strcmp(record->timebase.boot.id, boot->id) != 0)
        record->contact.busy_since = 0;
    Shift shift = timebase_follow(&record->timebase, boot, record->saved_at, wall_clock);
    if (shift.seconds == 0)
        return;

    History *history = &record->history;
    for (size_t i = 0; i < history->sighting_count; i++) {
        shift_time(&shift, &history->sightings[i].after);
        shift_time(&shift, &history->sightings[i].at);
    }
    for (size_t i = 0; i < history->earlier.rise_count; i++) {
        shift_time(&shift, &history->earlier.rises[i].after);
        shift_time(&shift, &history->earlier.rises[i].at);
    }
    for (size_t i = 0; i < RULE_COUNT; i++) {
        alert_shift_times(&record->alerts[i], &shift);
        if (record->shelved)
            alert_shift_times(&record->shelved[i], &shift);
    }
    for (size_t i = 0; i < record->event_count; i++)
        shift_time(&shift, &record->events[i].time);
    for (size_t i = 0; i < record->errors.rise_count; i++)
        shift_time(&shift, &record->errors.rises[i].at);
    for (size_t i = 0; i < record->pending.change_count; i++)
        shift_time(&shift, &record->pending.changes[i].at);
    shift_time(&shift, &record->told.at);
    shift_time(&shift, &record->told.damper.eased_at);
    head_history_shift_times(&record->by_head, &shift);
    drive_shift_times(&record->drive, &shift);
    report_shift_times(&record->report, &shift);
    int64_t *times[] = {&history->listed_at,
                        &history->read_at,
                        &history->earlier.since,
                        &history->earlier.until,
                        &history->earlier.counted_since,
                        &history->earlier.steady_since,
                        &record->contact.busy_since,
                        &record->contact.opened_at,
                        &record->contact.stirred_at,
                        &record->unreadable.eased_at,
                        &record->saved_at,
                        &record->contact.unread_use_at,
                        &record->contact.figures_lost_at};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        shift_time(&shift, times[i]);
}

void record_add_event(DiskRecord *record, Event event, char *text) {
    event.text = text;
    event.number = record_last_event(record) + 1;
    if (record->history.countable)
        event.total = record->history.count;
    ARRAY_PUSH(record->events, record->event_count, event);
}

uint64_t record_last_event(const DiskRecord *record) {
    return record->event_count ? record->events[record->event_count - 1].number : 0;
}

const Event *record_event_after(const DiskRecord *record, uint64_t number) {
    size_t index = record->event_count;
    while (index > 0 && record->events[index - 1].number > number)
        index--;
    return index < record->event_count ? &record->events[index] : NULL;
}
