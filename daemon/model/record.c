#include "model/record.h"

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

/* True if the drive has stopped giving its failure prediction or its pending count, the two figures
 * that warn of data loss. A drive that has never given a prediction may simply lack one. It counts
 * too if it answers a question with a medium or hardware error. */
static bool has_lost_figures(const DriveReport *report, const Drive *drive) {
    for (size_t i = 0; i < QUESTIONS_MAX && report->prediction == UNKNOWN; i++)
        if (drive->questions[i].faulted)
            return true;
    return (report->outdated & FIGURE_PREDICTION && report->prediction != UNKNOWN) ||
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
