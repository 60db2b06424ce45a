/* Streams the rows of files in the layout of Backblaze's Drive Stats. */
#pragma once

#include "oddity.h"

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
int drive_stats_read(const char *path, TakeRow *take, void *context, Oddities *oddities,
                     Error *error);
