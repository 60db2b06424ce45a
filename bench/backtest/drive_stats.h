/* Streams the rows of files in the layout of Backblaze's Drive Stats. */
#pragma once

#include "csv.h"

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

typedef struct {
    uint64_t counts[WARNING_KINDS];
    char *first[WARNING_KINDS];
} Warnings;

void warnings_add(Warnings *warnings, WarningKind kind, Position at);
/* To standard error. */
void warnings_print(const Warnings *warnings);
void warnings_free(Warnings *warnings);

typedef enum {
    COUNT_REALLOCATED,
    COUNT_UNCORRECTABLE,
    COUNT_PENDING,
    COUNTS,
} Count;

/* One drive on one day. Its texts last until the next row. */
typedef struct {
    Position at;
    int64_t time; /* midnight, UTC */
    const char *serial;
    const char *model; /* "" if unknown */
    uint64_t bytes;    /* 0 if unknown */
    bool failed;
    int64_t raw[COUNTS]; /* the attribute's 48 bits, or UNKNOWN */
} Row;

/* A negative result ends the reading. */
typedef int TakeRow(void *context, const Row *row, Error *error);

/* Reads the file `path`, or every CSV file below that directory in the order of their first
 * dates. */
int drive_stats_read(const char *path, TakeRow *take, void *context, Warnings *warnings,
                     Error *error);
