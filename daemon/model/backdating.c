/* Each count in the log is replayed through the code that handles a count from a live disk. A count
 * that falls, returns or wraps therefore means the same in both. */
#include "model/backdating.h"

#include <inttypes.h>

#include "util/text.h"

/* smartd has written such logs since 2009, so an earlier date comes from a clock that was unset. */
#define EARLIEST_DATE INT64_C(1230768000)
#define ERROR_WINDOW (ERROR_WINDOW_DAYS * DAY)

void count_log_free(CountLog *log) {
    free(log->file);
    free(log->lines);
    *log = (CountLog){0};
}

static bool has_possible_date(const LoggedCounts *line, int64_t now) {
    return line->at >= EARLIEST_DATE && line->at <= now;
}

/* The lines whose dates are believed, oldest first. */
typedef struct {
    const LoggedCounts **lines;
    size_t count;
    size_t possible; /* how many lines have a date that could be right */
    int64_t now;
} Timeline;

/* smartd only appends, so the order of the lines is surer than their dates. Sorting them would move
 * a recent count into the past. This takes the longest subsequence whose dates never go back. */
static Timeline timeline_of(const CountLog *log, int64_t now) {
    const LoggedCounts *lines = log->lines;
    /* ends[n] is the line with the earliest date that ends such a subsequence of n + 1 lines. */
    AUTO_FREE size_t *ends = xcalloc(log->line_count, sizeof(size_t));
    AUTO_FREE size_t *previous = xcalloc(log->line_count, sizeof(size_t));
    Timeline timeline = {.now = now};
    for (size_t i = 0; i < log->line_count; i++) {
        if (!has_possible_date(&lines[i], now))
            continue;
        size_t low = 0;
        for (size_t high = timeline.count; low < high;) {
            size_t middle = (low + high) / 2;
            if (lines[ends[middle]].at <= lines[i].at)
                low = middle + 1;
            else
                high = middle;
        }
        previous[i] = low > 0 ? ends[low - 1] : 0;
        ends[low] = i;
        timeline.count = MAX(timeline.count, low + 1);
        timeline.possible++;
    }
    timeline.lines = xcalloc(timeline.count, sizeof(LoggedCounts *));
    size_t line = timeline.count > 0 ? ends[timeline.count - 1] : 0;
    for (size_t i = timeline.count; i-- > 0; line = previous[line])
        timeline.lines[i] = &lines[line];
    return timeline;
}

typedef struct {
    int64_t at;
    int64_t value;
} Sample;

/* The values that the log has for one count that should never fall. The last sample is the drive's
 * present value. */
typedef struct {
    Sample *samples; /* NULL if the log or the drive lacks the count */
    size_t count;
    size_t start; /* the first sample after those that are higher than the drive's */
} Series;

/* There is a series for the errors of each Operation, and then one for the defects. */
#define SERIES_OF_DEFECTS OPERATION_COUNT
#define SERIES_COUNT (OPERATION_COUNT + 1)

static Series series_of(const Timeline *timeline, size_t which, int64_t present) {
    Series series = {0};
    for (size_t i = 0; i < timeline->count && present != UNKNOWN; i++) {
        const LoggedCounts *line = timeline->lines[i];
        int64_t value = which == SERIES_OF_DEFECTS ? line->defects : line->errors[which];
        if (value == UNKNOWN)
            continue;
        /* A single line that is too high was misread, so it is dropped and the lines before it are
         * kept. */
        const Sample *taken = series.samples;
        size_t count = series.count;
        if (value <= present && count > 0 && taken[count - 1].value > present &&
            (count == 1 || taken[count - 2].value <= present))
            series.count--;
        ARRAY_PUSH(series.samples, series.count, (Sample){line->at, value});
    }
    for (size_t i = 0; i < series.count; i++)
        if (series.samples[i].value > present)
            series.start = i + 1;
    if (series.count > 0)
        ARRAY_PUSH(series.samples, series.count, (Sample){timeline->now, present});
    return series;
}

/* Rises in the last 30 days, which the rules look at, are merged by the hour. Older ones are merged
 * by the day. */
static void add_rise(EarlierHistory *earlier, Sighting rise, int64_t now) {
    Sighting *last = earlier->rise_count > 0 ? &earlier->rises[earlier->rise_count - 1] : NULL;
    if (last && rise.at - last->after <= (now - rise.at > 30 * DAY ? DAY : HOUR)) {
        last->at = rise.at;
        last->count += rise.count;
    } else {
        ARRAY_PUSH(earlier->rises, earlier->rise_count, rise);
    }
}

static void date_defects(History *history, const Series *series) {
    EarlierHistory *earlier = &history->earlier;
    const Sample *present = &series->samples[series->count - 1];
    History replay = {0};
    earlier->counted_since = series->samples[series->start].at;
    for (size_t i = 0; i < series->count; i++) {
        const Sample *sample = &series->samples[i];
        ListRead read = list_of_count(history->format, (uint32_t)sample->value);
        uint32_t rise = history_update(&replay, &read, sample->at, false).new_count;
        if (i > series->start && rise > 0) {
            add_rise(earlier, (Sighting){sample[-1].at, sample->at, .count = rise}, present->at);
            earlier->steady_since = 0;
        }
        if (i >= series->start && !earlier->steady_since && sample->value == present->value)
            earlier->steady_since = sample->at;
    }
    history_free(&replay);
}

/* A line that is out of order may be the one whose date is right. If its count is not the present
 * one, the count is not known to have been steady at that date. */
static void doubt_steadiness(History *history, const CountLog *log, const Timeline *timeline) {
    size_t believed = 0;
    for (const LoggedCounts *line = log->lines; line < log->lines + log->line_count; line++) {
        if (believed < timeline->count && timeline->lines[believed] == line)
            believed++;
        else if (has_possible_date(line, timeline->now) && line->defects != UNKNOWN &&
                 line->defects != history->count)
            history->earlier.steady_since = MAX(history->earlier.steady_since, line->at);
    }
}

/* True if a gap of over a day spans the start of the window, so that a change in the gap may lie on
 * either side of it. */
static bool is_undatable(int64_t after, int64_t at, int64_t window_start) {
    return after < window_start && at > window_start && at - after > DAY;
}

/* Puts the log's counts before the first count in the record. A rise is measured from a low to a
 * high and is not summed, so a block that the drive has also dated is not counted twice. */
static bool date_pending(PendingHistory *pending, const Timeline *timeline) {
    if (pending->change_count == 0)
        return false;
    int64_t window_start = timeline->now - PENDING_WINDOW_DAYS * DAY;
    int64_t own_since = pending->changes[0].at;
    PendingHistory merged = {0};
    int64_t last = 0;
    for (size_t i = 0; i < timeline->count && timeline->lines[i]->at < own_since; i++) {
        const LoggedCounts *line = timeline->lines[i];
        if (line->pending == UNKNOWN)
            continue;
        if (is_undatable(last, line->at, window_start))
            merged.change_count = 0;
        pending_history_update(&merged, line->pending, line->at);
        last = line->at;
    }
    if (last == 0 || is_undatable(last, own_since, window_start)) {
        free(merged.changes);
        return false;
    }
    for (size_t i = 0; i < pending->change_count; i++)
        pending_history_update(&merged, pending->changes[i].count, pending->changes[i].at);
    free(pending->changes);
    *pending = merged;
    return true;
}

/* What the log shows of the errors that the drive counts. */
typedef struct {
    ErrorRise *recent; /* certainly within the window */
    size_t recent_count;
    uint64_t old; /* certainly before it */
} DatedErrors;

static void date_operation(DatedErrors *dated, const Series *series, size_t operation) {
    int64_t window_start = series->samples[series->count - 1].at - ERROR_WINDOW;
    ErrorHistory replay = error_history_empty();
    int64_t totals[OPERATION_COUNT] = {UNKNOWN, UNKNOWN, UNKNOWN};
    int64_t old = 0;
    for (size_t i = 0; i < series->count; i++) {
        const Sample *sample = &series->samples[i];
        uint64_t before = replay.total;
        totals[operation] = sample->value;
        error_history_update(&replay, totals, sample->at);
        uint64_t rise = replay.total - before;
        if (i >= series->start && sample->at <= window_start)
            old = sample->value;
        else if (i > series->start && rise > 0 &&
                 !is_undatable(sample[-1].at, sample->at, window_start))
            ARRAY_PUSH(dated->recent, dated->recent_count,
                       (ErrorRise){.at = sample->at, .count = rise});
    }
    free(replay.rises);
    /* The record never counts verify errors as of unknown age, so old ones need not be
     * subtracted. */
    if (operation != OPERATION_VERIFY)
        dated->old += (uint64_t)MIN(old, UINT32_MAX);
}

static int compare_rises(const void *a, const void *b) {
    int64_t left = ((const ErrorRise *)a)->at;
    int64_t right = ((const ErrorRise *)b)->at;
    return (left > right) - (left < right);
}

/* The errors that already have a date in the record are the newest ones, so they are the same as
 * the newest in the log. An error stays of unknown age only if neither the record nor the log
 * accounts for it. */
static void date_errors(ErrorHistory *errors, const Series series[OPERATION_COUNT], int64_t now) {
    DatedErrors dated = {0};
    uint64_t unexplained = 0;
    for (size_t operation = 0; operation < OPERATION_COUNT; operation++) {
        size_t first = dated.recent_count;
        if (series[operation].count > 0)
            date_operation(&dated, &series[operation], operation);
        if (operation != OPERATION_VERIFY)
            unexplained += (uint64_t)MIN(MAX(errors->counted[operation], 0), UINT32_MAX);
        for (size_t i = first; i < dated.recent_count && operation == OPERATION_VERIFY; i++)
            unexplained += dated.recent[i].count;
    }
    uint64_t known = error_history_recent(errors, false, now);
    unexplained -= MIN(unexplained, dated.old + known);
    if (dated.recent)
        qsort(dated.recent, dated.recent_count, sizeof(ErrorRise), compare_rises);

    size_t own_count = errors->rise_count;
    for (size_t i = dated.recent_count; i-- > 0;) {
        ErrorRise rise = dated.recent[i];
        uint64_t twice = MIN(rise.count, known);
        known -= twice;
        rise.count -= twice;
        unexplained -= MIN(unexplained, rise.count);
        ErrorRise *later =
            errors->rise_count > own_count ? &errors->rises[errors->rise_count - 1] : NULL;
        if (later && later->at - rise.at < HOUR)
            later->count += rise.count;
        else
            ARRAY_PUSH(errors->rises, errors->rise_count, rise);
    }
    free(dated.recent);

    size_t kept = 0;
    for (size_t i = 0; i < errors->rise_count; i++) {
        ErrorRise rise = errors->rises[i];
        if (rise.of_unknown_age) {
            rise.count = MIN(rise.count, unexplained);
            unexplained -= rise.count;
        }
        if (rise.count > 0)
            errors->rises[kept++] = rise;
    }
    errors->rise_count = kept;
    if (kept > 0)
        qsort(errors->rises, kept, sizeof(ErrorRise), compare_rises);
}

/* True if the log ends with a higher count than the drive has. It then does not describe the drive
 * as it is now. */
static bool ends_too_high(const Series series[SERIES_COUNT], Error *remark) {
    for (size_t i = 0; i < SERIES_COUNT; i++) {
        if (series[i].count == 0 || series[i].start < series[i].count - 1)
            continue;
        const Sample *present = &series[i].samples[series[i].count - 1];
        error_set(
            remark, 0, "is not used: it ends with %" PRId64 " %s, but the drive counts %" PRId64,
            present[-1].value,
            i == SERIES_OF_DEFECTS ? "reallocated sectors" : "uncorrected errors", present->value);
        return true;
    }
    return false;
}

static void take_series(DiskRecord *record, const CountLog *log, const Timeline *timeline,
                        const Series series[SERIES_COUNT], Error *remark) {
    bool has_errors = false;
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        has_errors |= series[i].count > 0;
    if (has_errors)
        date_errors(&record->errors, series, timeline->now);
    bool has_defects = series[SERIES_OF_DEFECTS].count > 0;
    if (has_defects) {
        date_defects(&record->history, &series[SERIES_OF_DEFECTS]);
        doubt_steadiness(&record->history, log, timeline);
    }
    bool has_pending = date_pending(&record->pending, timeline);
    if (!has_errors && !has_defects && !has_pending) {
        error_set(remark, 0,
                  "is not used: it has none of the counts that defectd uses for this disk");
        return;
    }
    EarlierHistory *earlier = &record->history.earlier;
    earlier->file = xstrdup(log->file);
    earlier->since = timeline->lines[0]->at;
    earlier->until = timeline->lines[timeline->count - 1]->at;
    size_t undated = log->line_count - timeline->count;
    if (log->malformed + undated > 0)
        error_set(remark, 0,
                  "is used in part: of its lines, %zu cannot be read, and %zu cannot be dated",
                  log->malformed, undated);
}

static void take_timeline(DiskRecord *record, const CountLog *log, const Timeline *timeline,
                          Error *remark) {
    History *history = &record->history;
    bool has_count = history_is_bare_count(history) && history_growth_known(history);
    Series series[SERIES_COUNT];
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        series[i] = series_of(timeline, i, record->errors.counted[i]);
    series[SERIES_OF_DEFECTS] =
        series_of(timeline, SERIES_OF_DEFECTS, has_count ? (int64_t)history->count : UNKNOWN);

    if (!ends_too_high(series, remark))
        take_series(record, log, timeline, series, remark);
    for (size_t i = 0; i < SERIES_COUNT; i++)
        free(series[i].samples);
}

void record_backdate(DiskRecord *record, const CountLog *log, Error *remark) {
    Timeline timeline = timeline_of(log, history_since(&record->history));
    if (log->line_count == 0)
        error_set(remark, 0, "is not used: it has no line in smartd's format");
    else if (timeline.count == 0)
        error_set(remark, 0, "is not used: its dates are in the future, or before 2009");
    else if (2 * timeline.count <= timeline.possible)
        error_set(remark, 0, "is not used: its dates are out of order");
    else
        take_timeline(record, log, &timeline, remark);
    free(timeline.lines);
}
