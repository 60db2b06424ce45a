#include "ata/counts.h"

#include "ata/questions.h"

AtaQuestion question_of(AtaCount count, CountSource source) {
    if (source == SOURCE_STATISTICS)
        return count == COUNT_UNCORRECTABLE ? ATA_ASK_ERROR_STATISTICS : ATA_ASK_MEDIA_STATISTICS;
    return source == SOURCE_PENDING_LOG ? ATA_ASK_PENDING_LOG : ATA_ASK_ATTRIBUTES;
}

/* The attribute is what people know from smartctl, and on Seagate it goes on where the statistic
 * wraps. A better source that could not be read this time is waited for. */
static CountSource choose_source(const AtaVisit *visit, AtaCount count) {
    const int64_t *found = visit->found[count];
    /* Some laptop drives leave attribute 5 at 0, and count in the statistic. */
    if (count == COUNT_REALLOCATED && found[SOURCE_ATTRIBUTE] == 0 && found[SOURCE_STATISTICS] > 0)
        return SOURCE_STATISTICS;
    for (CountSource source = SOURCE_ATTRIBUTE; source < SOURCE_COUNT; source++) {
        if (found[source] >= 0)
            return source;
        if (found[source] == NOT_READ && may_be_answered(visit, question_of(count, source)))
            break;
    }
    return SOURCE_UNDECIDED;
}

void choose_sources(AtaVisit *visit) {
    CountSource *sources = visit->dialect->sources;
    for (AtaCount count = 0; count < ATA_COUNTS; count++)
        if (sources[count] == SOURCE_UNDECIDED)
            sources[count] = choose_source(visit, count);
}

static bool is_cut_off(const AtaVisit *visit, AtaQuestion question) {
    const Question *questions = visit->drive->questions;
    return questions[question].failures > 0 || !may_be_answered(visit, question) ||
           (question != ATA_ASK_ATTRIBUTES &&
            (questions[ATA_ASK_LOGS].failures > 0 || questions[ATA_ASK_DIRECTORY].failures > 0));
}

static void take_figure(AtaVisit *visit, AtaCount count, unsigned figure, int64_t *target) {
    CountSource source = visit->dialect->sources[count];
    int64_t value = visit->found[count][source];
    if (value >= 0) {
        *target = value;
        visit->fresh |= figure;
        visit->report->outdated &= ~figure;
    } else if (source != SOURCE_UNDECIDED &&
               (value == UNKNOWN || is_cut_off(visit, question_of(count, source)))) {
        visit->report->outdated |= figure;
    }
}

void take_counts(AtaVisit *visit) {
    DriveReport *report = visit->report;
    take_figure(visit, COUNT_PENDING, FIGURE_PENDING, &report->pending_claimed);
    /* Its list may have eight entries for each that it counts. */
    report->pending_count = report->pending_claimed;
    take_figure(visit, COUNT_UNCORRECTABLE, FIGURE_ERRORS_OF(OPERATION_READ),
                &report->uncorrected[OPERATION_READ]);
}
