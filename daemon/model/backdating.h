/* Dates the damage that a disk has at its baseline, from the counts that smartd logged earlier.
 * This does no I/O. */
#pragma once

#include "model/record.h"

/* The counts of one line of the log. Each is UNKNOWN if the line lacks it, or if defectd takes that
 * count from a source that smartd does not log. */
typedef struct {
    int64_t at; /* in the disk's own time */
    int64_t defects;
    int64_t pending;
    int64_t errors[OPERATION_COUNT];
} LoggedCounts;

typedef struct {
    char *file;          /* its path */
    LoggedCounts *lines; /* in the order of the file */
    size_t line_count;
    size_t malformed; /* how many lines could not be parsed */
} CountLog;

void count_log_free(CountLog *log);

/* Call this once, just after the first baseline. It changes no count, and no time that defectd or
 * the drive has given. If all or part of the log is ignored, `remark` gets the reason, worded to
 * follow the file's name. Otherwise `remark` is left as it is. */
void record_backdate(DiskRecord *record, const CountLog *log, Error *remark);
