#include "model/pending_history.h"

#include <string.h>

#include "util/text.h"

/* Returns the index of the change that was in force when the window began. */
static size_t window_start(const PendingHistory *history, int64_t now) {
    size_t start = 0;
    while (start + 1 < history->change_count &&
           now - history->changes[start + 1].at >= PENDING_WINDOW_DAYS * DAY)
        start++;
    return start;
}

/* True if a change to `count` can be merged into the last change, because that went in the same
 * direction and began within the hour. */
static bool continues(const PendingHistory *history, uint32_t count, int64_t now) {
    if (history->change_count < 2)
        return false;
    const PendingChange *last = &history->changes[history->change_count - 1];
    return now - last->at < HOUR && (last->count > last[-1].count) == (count > last->count);
}

void pending_history_update(PendingHistory *history, int64_t count, int64_t now) {
    size_t known = history->change_count;
    uint32_t value = (uint32_t)MIN(count, UINT32_MAX);
    if (count == UNKNOWN || (known > 0 && history->changes[known - 1].count == value))
        return;
    if (continues(history, value, now)) {
        history->changes[known - 1].count = value;
        return;
    }
    size_t dropped = MAX(window_start(history, now), (size_t)(known == PENDING_CHANGES_MAX));
    history->change_count -= dropped;
    if (dropped > 0)
        memmove(history->changes, history->changes + dropped,
                history->change_count * sizeof(PendingChange));
    ARRAY_PUSH(history->changes, history->change_count, (PendingChange){now, value});
}

static int compare_times(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

void pending_history_backdate(PendingHistory *history, const DriveReport *report) {
    AUTO_FREE int64_t *times = NULL;
    size_t dated = 0;
    for (size_t i = 0; i < report->pending_listed; i++)
        if (report->pending[i].dated)
            ARRAY_PUSH(times, dated, report->pending[i].first_seen);
    if (!times || report->pending_count <= 0)
        return;
    qsort(times, dated, sizeof(int64_t), compare_times);
    /* A drive may list logical blocks, and count physical sectors. */
    int64_t listed = MAX((int64_t)report->pending_listed, report->pending_count);
    for (size_t found = 0; found <= dated; found++)
        pending_history_update(history,
                               report->pending_count * (listed - (int64_t)(dated - found)) / listed,
                               times[found ? found - 1 : 0]);
}

/* True for a fall after which the same count came back within a day. */
static bool is_glitch(const PendingHistory *history, size_t index) {
    const PendingChange *change = &history->changes[index];
    return index > 0 && index + 1 < history->change_count && change->count < change[-1].count &&
           change[1].count == change[-1].count && change[1].at - change->at < DAY;
}

uint32_t pending_history_rise(const PendingHistory *history, int64_t now) {
    uint32_t lowest = UINT32_MAX;
    uint32_t rise = 0;
    for (size_t i = window_start(history, now); i < history->change_count; i++) {
        if (is_glitch(history, i))
            continue;
        lowest = MIN(lowest, history->changes[i].count);
        rise = MAX(rise, history->changes[i].count - lowest);
    }
    return rise;
}

uint32_t pending_history_peak(const PendingHistory *history, int64_t now) {
    uint32_t peak = 0;
    for (size_t i = window_start(history, now); i < history->change_count; i++)
        peak = MAX(peak, history->changes[i].count);
    return peak;
}
