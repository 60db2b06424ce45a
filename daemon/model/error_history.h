/* When the drive's counts of uncorrected errors rose. The drive keeps only the totals. */
#pragma once

#include "model/drive_report.h"

#define ERROR_WINDOW_DAYS 30

typedef struct {
    int64_t at;
    uint64_t count;
    bool of_unknown_age; /* The drive had counted them before the first look. */
} ErrorRise;

typedef struct {
    int64_t counted[OPERATION_COUNT]; /* the drive's latest totals; UNKNOWN before the first read */
    /* After a total has fallen, and until it next rises, this is its earlier value. Otherwise it is
     * 0 or UNKNOWN. */
    int64_t fell_from[OPERATION_COUNT];
    uint64_t total;   /* the sum of all rises ever; never falls */
    ErrorRise *rises; /* oldest first; rises from before the window may be dropped */
    size_t rise_count;
    int64_t ages_read_at; /* ErrorAges.read_at of the last ages that were used; not stored */
} ErrorHistory;

ErrorHistory error_history_empty(void);

/* Records any rise of the drive's totals. */
void error_history_update(ErrorHistory *errors, const int64_t totals[OPERATION_COUNT], int64_t now);

/* Dates the errors of unknown age, as far as the drive's own log accounts for them. Recent ones
 * then count as new, and old ones do not count at all. A second call with the same `ages` does
 * nothing. */
void error_history_date(ErrorHistory *errors, const ErrorAges *ages);

/* Counts the errors within the window: either those of unknown age, or those that are known to be
 * new. */
uint64_t error_history_recent(const ErrorHistory *errors, bool of_unknown_age, int64_t now);
