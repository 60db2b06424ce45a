/* Reads files in the layout of Backblaze's Drive Stats, which have one row for each drive and day.
 * Rows are passed to a callback as they are read, so the input can be of any size. */
#pragma once

#include "csv.h"

/* The problems in the input that do not stop the reading. drive_stats.c has the text of each. */
typedef enum {
    WARN_ZIP,
    WARN_EMPTY_FILE,
    WARN_NO_MODEL,
    WARN_NO_CAPACITY,
    WARN_NO_REALLOCATED,
    WARN_NO_UNCORRECTABLE,
    WARN_NO_PENDING,
    WARN_FIELDS,
    WARN_NO_SERIAL,
    WARN_FAILURE,
    WARN_RAW,
    WARN_ROUNDED,
    WARN_REPEATED,
    WARN_AFTER_FAILURE,
    WARNING_KINDS,
} WarningKind;

/* Warnings are collected, so that each kind is printed once however often it occurs. */
typedef struct {
    uint64_t counts[WARNING_KINDS];
    char *first[WARNING_KINDS]; /* The file and line of the first occurrence. */
} Warnings;

void warnings_add(Warnings *warnings, WarningKind kind, Position at);
/* Prints one line to standard error for each kind that has occurred. */
void warnings_print(const Warnings *warnings);
void warnings_free(Warnings *warnings);

/* The counts that the backtest reads: SMART attributes 5, 187 and 197. */
typedef enum {
    COUNT_REALLOCATED,
    COUNT_UNCORRECTABLE,
    COUNT_PENDING,
    COUNTS,
} Count;

/* One drive on one day. The strings are valid only until the callback returns. */
typedef struct {
    Position at;
    int64_t time; /* The day's start in UTC, in Unix seconds. */
    const char *serial;
    const char *model; /* The model, or "" if unknown. */
    uint64_t bytes;    /* The capacity, or 0 if unknown. */
    bool failed;
    int64_t raw[COUNTS]; /* Each attribute's 48-bit raw value, or UNKNOWN. */
} Row;

/* Receives one row. A negative result stops the reading, and is passed on to the caller. */
typedef int TakeRow(void *context, const Row *row, Error *error);

/* Calls `take` for each row of the file `path`. If `path` is a directory, reads every CSV file
 * below it, in the order of the date in each file's first row. Returns 0 or a negative errno. */
int drive_stats_read(const char *path, TakeRow *take, void *context, Warnings *warnings,
                     Error *error);
