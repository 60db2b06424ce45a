/* Reads a CSV file, plain or gzipped, one line at a time. A field cannot span lines. */
#pragma once

#include <zlib.h>

#include "util/base.h"

/* A place in the input, for messages. Lines count from 1, and 0 stands for the whole file. */
typedef struct {
    const char *path;
    uint64_t line;
} Position;

#define CSV_FIELDS_MAX 2048

typedef struct {
    gzFile file;
    Position at;
    /* The fields of the current line, without quotes or surrounding spaces. They point into `text`,
     * so the next csv_next() overwrites them. */
    char *fields[CSV_FIELDS_MAX];
    /* The number of fields. It is 0 if the line has an unclosed quote or too many fields. */
    size_t count;
    char text[65536];
} Csv;

#define AUTO_CSV CLEANUP(csv_close)

/* Opens `path`, which is not copied and must outlive the reader. Close `csv` even if this fails. */
int csv_open(Csv **csv, const char *path, Error *error);
void csv_close(Csv **csv);

/* Reads the next line that is not blank. Returns 1 for a line, 0 at the end of the file, or a
 * negative errno. */
int csv_next(Csv *csv, Error *error);

/* Sets `error` to the message, with "FILE:LINE: " in front. Returns -EINVAL. */
int error_at(Error *error, Position at, const char *format, ...) PRINTF_LIKE(3, 4);
