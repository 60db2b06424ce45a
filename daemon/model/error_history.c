#include "model/error_history.h"

#include "util/text.h"

/* A drive's 64-bit totals could overflow any sum. */
#define RISE_MAX INT64_C(0xffffffff)

ErrorHistory error_history_empty(void) {
    return (ErrorHistory){.counted = {UNKNOWN, UNKNOWN, UNKNOWN}};
}

static bool is_recent(const ErrorRise *rise, int64_t now) {
    return now - rise->at < ERROR_WINDOW_DAYS * DAY;
}

static void add_rise(ErrorHistory *errors, ErrorRise rise) {
    size_t kept = 0;
    for (size_t i = 0; i < errors->rise_count; i++)
        if (is_recent(&errors->rises[i], rise.at))
            errors->rises[kept++] = errors->rises[i];
    errors->rise_count = kept;
    errors->total += rise.count;

    /* Rises within an hour are merged, which bounds their number at any poll interval. */
    ErrorRise *last = kept > 0 ? &errors->rises[kept - 1] : NULL;
    if (last && last->of_unknown_age == rise.of_unknown_age && rise.at - last->at < HOUR)
        last->count += rise.count;
    else
        ARRAY_PUSH(errors->rises, errors->rise_count, rise);
}

/* A host can reset these totals, so a rise after a fall normally counts as new errors. The
 * exception is a first step that lands near the old total, which has then only come back. A single
 * error is always new. */
static bool has_returned(int64_t fell_from, int64_t total) {
    return fell_from > 1 && total >= fell_from - fell_from / 4;
}

void error_history_update(ErrorHistory *errors, const int64_t totals[OPERATION_COUNT],
                          int64_t now) {
    for (size_t i = 0; i < OPERATION_COUNT; i++) {
        int64_t before = errors->counted[i];
        if (totals[i] == UNKNOWN || totals[i] == before)
            continue;
        errors->counted[i] = totals[i];
        if (totals[i] < before) {
            errors->fell_from[i] = MAX(errors->fell_from[i], before);
            continue;
        }
        if (has_returned(errors->fell_from[i], totals[i]))
            before = errors->fell_from[i];
        errors->fell_from[i] = 0;
        /* Healthy drives have old verify errors, from a format or their own scans. */
        bool first_look = before == UNKNOWN;
        int64_t rise = totals[i] - MAX(before, 0);
        if (rise > 0 && !(first_look && i == OPERATION_VERIFY))
            add_rise(errors, (ErrorRise){now, (uint64_t)MIN(rise, RISE_MAX), first_look});
    }
}

static int compare_rises(const void *a, const void *b) {
    int64_t left = ((const ErrorRise *)a)->at;
    int64_t right = ((const ErrorRise *)b)->at;
    return (left > right) - (left < right);
}

void error_history_date(ErrorHistory *errors, const ErrorAges *ages) {
    size_t index = 0;
    while (index < errors->rise_count && !errors->rises[index].of_unknown_age)
        index++;
    if (index == errors->rise_count || ages->read_at == errors->ages_read_at)
        return;
    errors->ages_read_at = ages->read_at;
    ErrorRise undated = errors->rises[index];
    errors->rises[index] = errors->rises[--errors->rise_count];
    /* smartd's log may have dated the newest of them already. */
    uint64_t dated = 0;
    for (size_t i = 0; i < errors->rise_count; i++)
        if (!errors->rises[i].of_unknown_age && errors->rises[i].at <= undated.at)
            dated += errors->rises[i].count;
    for (size_t i = 0; i < ages->recent && undated.count > 0; i++) {
        int64_t at = ages->read_at - ages->hours_ago[i] * HOUR;
        /* If the log was read later than the counter, it may have errors that were already counted
         * as new. */
        if (at >= undated.at + HOUR)
            continue;
        if (dated > 0) {
            dated--;
            continue;
        }
        ARRAY_PUSH(errors->rises, errors->rise_count, (ErrorRise){.at = at, .count = 1});
        undated.count--;
    }
    undated.count -= MIN(undated.count, ages->old);
    if (undated.count > 0)
        ARRAY_PUSH(errors->rises, errors->rise_count, undated);
    qsort(errors->rises, errors->rise_count, sizeof(ErrorRise), compare_rises);
}

uint64_t error_history_recent(const ErrorHistory *errors, bool of_unknown_age, int64_t now) {
    uint64_t count = 0;
    for (size_t i = 0; i < errors->rise_count; i++)
        if (errors->rises[i].of_unknown_age == of_unknown_age && is_recent(&errors->rises[i], now))
            count += errors->rises[i].count;
    return count;
}
