/* Reads comma-separated text a line at a time, plain or gzipped. No field spans lines. */
#pragma once

#include <zlib.h>

#include "util/base.h"

typedef struct {
    const char *path;
    uint64_t line;
} Position;

#define CSV_FIELDS_MAX 2048

typedef struct {
    gzFile file;
    Position at;
    /* Of the last line, without quotes or the spaces around them. */
    char *fields[CSV_FIELDS_MAX];
    size_t count; /* 0 if a quote is not closed, or there are too many */
    char text[65536];
} Csv;

#define AUTO_CSV CLEANUP(csv_close)

/* Keeps `path`. */
int csv_open(Csv **csv, const char *path, Error *error);
void csv_close(Csv **csv);

/* Moves to the next line that is not blank. Returns 1, 0 at the end, or a negative errno. */
int csv_next(Csv *csv, Error *error);

/* As error_set(), with the file and line in front. */
int error_at(Error *error, Position at, const char *format, ...) PRINTF_LIKE(3, 4);
