#include "ata/counts.h"

#include "ata/questions.h"

AtaQuestion counts_question(AtaCount count, CountSource source) {
    if (source == SOURCE_STATISTICS)
        return count == COUNT_UNCORRECTABLE ? ATA_ASK_ERROR_STATISTICS : ATA_ASK_MEDIA_STATISTICS;
    return source == SOURCE_PENDING_LOG ? ATA_ASK_PENDING_LOG : ATA_ASK_ATTRIBUTES;
}

/* The attribute is preferred, because people know it from smartctl, and on Seagate drives it keeps
 * counting after the statistic wraps. If a preferred source could not be read this time, the choice
 * waits for it. */
static CountSource choose_source(const AtaSession *ata, AtaCount count) {
    const int64_t *found = ata->found[count];
    for (CountSource source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++) {
        if (found[source] >= 0)
            return source;
        if (found[source] == NOT_READ && ata_may_be_answered(ata, counts_question(count, source)))
            break;
    }
    return SOURCE_UNDECIDED;
}

/* Returns the figure to show for a count. Its source must have been read in this poll. */
static int64_t figure_of(const AtaSession *ata, AtaCount count) {
    const AtaDialect *dialect = ata->dialect;
    int64_t value = ata->found[count][dialect->sources[count]];
    const StickyCount *pending = &ata->report->smart.pending;
    if (count == COUNT_PENDING && dialect->sources[count] == SOURCE_ATTRIBUTE && pending->known)
        return sticky_outstanding(pending);
    return count == COUNT_UNCORRECTABLE ? MAX(value - dialect->old_errors, 0) : value;
}

static int64_t last_compared(const AtaDialect *dialect, AtaCount count, CountSource source) {
    return (int64_t)dialect->compared[count][source] - 1;
}

/* Some drives leave an attribute at 0 and count in a log. A source therefore takes over when it
 * rises while the chosen one holds 0, and the attribute also when it rises above the chosen one. */
static CountSource better_source(const AtaSession *ata, AtaCount count) {
    const AtaDialect *dialect = ata->dialect;
    const int64_t *found = ata->found[count];
    CountSource chosen = dialect->sources[count];
    if (chosen == SOURCE_UNDECIDED || found[chosen] < 0)
        return chosen;
    int64_t shown = figure_of(ata, count);
    for (CountSource other = SOURCE_ATTRIBUTE; other < SOURCE_COUNT; other++) {
        int64_t before = last_compared(dialect, count, other);
        /* One Seagate in twenty has old errors in the statistic and none in attribute 187, so for
         * errors only a rise that was seen counts. */
        bool rose =
            before == UNKNOWN ? shown == 0 && count != COUNT_UNCORRECTABLE : found[other] > before;
        if (other != chosen && rose && found[other] > shown &&
            (shown == 0 || other == SOURCE_ATTRIBUTE))
            return other;
    }
    return chosen;
}

void counts_choose_sources(AtaSession *ata) {
    CountSource *sources = ata->dialect->sources;
    for (AtaCount count = 0; count < ATA_COUNTS; count++)
        if (sources[count] == SOURCE_UNDECIDED)
            sources[count] = choose_source(ata, count);
}

bool counts_have_better_source(const AtaSession *ata) {
    for (AtaCount count = 0; count < ATA_COUNTS; count++)
        if (better_source(ata, count) != ata->dialect->sources[count])
            return true;
    return false;
}

static void change_source(AtaDialect *dialect, AtaCount count, CountSource source) {
    int64_t before = last_compared(dialect, count, source);
    dialect->sources[count] = source;
    if (count == COUNT_REALLOCATED)
        dialect->began_at_zero = before == 0;
    if (count == COUNT_UNCORRECTABLE)
        dialect->old_errors = source == SOURCE_STATISTICS ? (uint32_t)before : 0;
}

void counts_compare_sources(AtaSession *ata) {
    AtaDialect *dialect = ata->dialect;
    for (AtaCount count = 0; count < ATA_COUNTS; count++) {
        const int64_t *found = ata->found[count];
        CountSource better = better_source(ata, count);
        if (better != dialect->sources[count])
            change_source(dialect, count, better);
        /* If the chosen source was not read, keep the old values, so that a rise is still seen
         * later. */
        if (better == SOURCE_UNDECIDED || found[better] < 0)
            continue;
        for (CountSource source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++)
            if (found[source] >= 0)
                dialect->compared[count][source] = (uint32_t)found[source] + 1;
    }
}

static bool is_cut_off(const AtaSession *ata, AtaQuestion question) {
    const Question *questions = ata->drive->questions;
    return questions[question].failures > 0 || !ata_may_be_answered(ata, question) ||
           (question != ATA_ASK_ATTRIBUTES &&
            (questions[ATA_ASK_LOGS].failures > 0 || questions[ATA_ASK_DIRECTORY].failures > 0));
}

static void take_figure(AtaSession *ata, AtaCount count, unsigned figure, int64_t *target) {
    CountSource source = ata->dialect->sources[count];
    int64_t value = ata->found[count][source];
    if (value >= 0) {
        *target = figure_of(ata, count);
        ata->fresh |= figure;
        ata->report->outdated &= ~figure;
    } else if (source != SOURCE_UNDECIDED &&
               (value == UNKNOWN || is_cut_off(ata, counts_question(count, source)))) {
        ata->report->outdated |= figure;
    }
}

static void update_sticky(const AtaSession *ata, StickyCount *sticky, unsigned id) {
    const DriveReport *report = ata->report;
    sticky_update(sticky, smart_count(ata->attributes, ata->dialect->features.family, id),
                  facts_power_on_hours(&report->facts), report->self_tests.long_passed_hour);
}

static void take_unreadable(AtaSession *ata) {
    DriveReport *report = ata->report;
    StickyCount *offline = &report->smart.offline;
    if (ata->has_attributes) {
        update_sticky(ata, offline, ATTRIBUTE_OFFLINE_UNCORRECTABLE);
        if (ata->dialect->quirks & QUIRK_PENDING_STAYS)
            update_sticky(ata, &report->smart.pending, ATTRIBUTE_PENDING);
    }
    int64_t before = report->pending_count;
    take_figure(ata, COUNT_PENDING, FIGURE_PENDING, &report->pending_claimed);
    /* The drive's count is used, because its log may list eight blocks for each physical sector. */
    report->pending_count = report->pending_claimed;
    /* Attribute 198 may go on counting a pending sector that has been repaired. */
    if (report->pending_count != UNKNOWN && report->pending_count < before)
        offline->discounted +=
            (uint32_t)MIN(before - report->pending_count, sticky_outstanding(offline));
}

/* An error is counted as soon as either the counter or the log shows it. `lead` holds the errors
 * that only one of them has shown so far, so that they are not counted again when the other
 * does. */
static void take_error_counter(DriveReport *report, int64_t counter) {
    ErrorLog *log = &report->smart.error_log;
    int64_t *total = &report->uncorrected[OPERATION_READ];
    if (log->alone) {
        /* A counter that appears late already includes the logged errors and older ones, so only
         * its later rises count. */
        log->offset = *total - counter;
        log->lead = 0;
        log->alone = false;
    }
    int64_t rise = *total == UNKNOWN ? 0 : MAX(counter + log->offset - *total, 0);
    log->offset = MAX(log->offset - MIN(rise, MAX(log->lead, 0)), -counter);
    log->lead -= rise;
    *total = counter + log->offset;
}

static void take_logged_errors(AtaSession *ata) {
    ErrorLog *log = &ata->report->smart.error_log;
    int64_t *total = &ata->report->uncorrected[OPERATION_READ];
    int64_t unseen = ata->logged_errors;
    if (*total == UNKNOWN) {
        /* A log without uncorrected errors does not prove that there never was one. */
        log->alone = unseen > 0;
        *total = log->alone ? unseen : UNKNOWN;
        return;
    }
    if (ata->first_log_read) {
        /* Some counters stay at 0, although the log has recent errors. */
        unseen = ata->report->smart.error_ages.recent;
        log->lead = -*total;
    }
    unseen = MAX(unseen + MIN(log->lead, 0), 0);
    log->lead = MAX(log->lead, 0) + unseen;
    log->offset += unseen;
    *total += unseen;
}

static void take_errors(AtaSession *ata) {
    const unsigned figure = FIGURE_ERRORS_OF(OPERATION_READ);
    DriveReport *report = ata->report;
    ErrorLog *log = &report->smart.error_log;
    bool log_was_read = ata->logged_errors != NOT_READ;
    bool log_fails = !log_was_read && ata_error_log_is_unavailable(ata);
    int64_t counter = UNKNOWN;
    take_figure(ata, COUNT_UNCORRECTABLE, figure, &counter);
    /* While the log is unreadable, a rise of the counter cannot be matched to errors that the log
     * has shown, so it counts as new. */
    if (log_fails)
        log->lead = MIN(log->lead, 0);
    if (counter != UNKNOWN)
        take_error_counter(report, counter);
    /* Errors that the log does not show may be on any sector. */
    if (log->lead < 0 && !ata->first_log_read && (log_fails || ata->logged_errors == 0))
        log->repeats = 0;
    if (log_was_read)
        take_logged_errors(ata);
    ata->logged_errors = NOT_READ;
    ata->first_log_read = false;

    if (ata->dialect->sources[COUNT_UNCORRECTABLE] != SOURCE_UNDECIDED ||
        report->uncorrected[OPERATION_READ] == UNKNOWN)
        return;
    if (log_was_read) {
        ata->fresh |= figure;
        report->outdated &= ~figure;
    } else if (log_fails && log->alone) {
        report->outdated |= figure;
    }
}

void counts_update_report(AtaSession *ata) {
    take_unreadable(ata);
    take_errors(ata);
}
