/* When the drive's counts of uncorrected errors rose. The drive keeps only the totals. */
#pragma once

#include "model/drive_report.h"

#define ERROR_WINDOW_DAYS 30

typedef struct {
    int64_t at;
    uint64_t count;
    bool of_unknown_age; /* counted before defectd first looked */
} ErrorRise;

typedef struct {
    int64_t counted[OPERATION_COUNT]; /* the totals last taken in; UNKNOWN before the first */
    /* What each total was before it fell, until it next rises; else 0 or UNKNOWN. */
    int64_t fell_from[OPERATION_COUNT];
    uint64_t total;   /* of all rises ever; never falls */
    ErrorRise *rises; /* oldest first; those that have left the window may go */
    size_t rise_count;
    int64_t ages_read_at; /* of the ErrorAges last taken in; not stored */
} ErrorHistory;

ErrorHistory error_history_empty(void);

/* Takes in the drive's totals. */
void error_history_update(ErrorHistory *errors, const int64_t totals[OPERATION_COUNT], int64_t now);

/* Dates the errors of unknown age by the drive's own log, as far as that accounts for them. Recent
 * ones then count as new, and old ones not at all. The same `ages` are taken in only once. */
void error_history_date(ErrorHistory *errors, const ErrorAges *ages);

/* Errors within the window: those known to be new, or else those of unknown age. */
uint64_t error_history_recent(const ErrorHistory *errors, bool of_unknown_age, int64_t now);
