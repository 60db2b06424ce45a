#include "drive_stats.h"

#include <errno.h>
#include <fnmatch.h>
#include <fts.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "util/text.h"

#define RAW_LIMIT 0x1p48
/* A number in exponent form may have been rounded if it is at least this large. printf's %g starts
 * to round here, and spreadsheets only at larger numbers. */
#define FIRST_ROUNDED 1e6

static const struct {
    const char *noun;
    const char *rest;
} words[WARNING_KINDS] = {
    [WARN_ZIP] = {"zip file", "not read: unpack zip files first"},
    [WARN_EMPTY_FILE] = {"file", "without rows"},
    [WARN_NO_MODEL] = {"file", "without model: SSDs are not left out, the errors rule is not "
                               "judged, and reallocations are read as 16 bits"},
    [WARN_NO_CAPACITY] = {"file", "without capacity_bytes: Toshiba's reallocations are read as 16 "
                                  "bits"},
    [WARN_NO_REALLOCATED] = {"file",
                             "without smart_5_raw: the total and growth rules are not judged"},
    [WARN_NO_UNCORRECTABLE] = {"file", "without smart_187_raw: the errors rule is not judged"},
    [WARN_NO_PENDING] = {"file", "without smart_197_raw: the pending rule is not judged"},
    [WARN_FIELDS] = {"row", "skipped: the fields do not match the header"},
    [WARN_NO_SERIAL] = {"row", "skipped: serial_number is empty"},
    [WARN_FAILURE] = {"row", "skipped: the value of failure is neither 0 nor 1"},
    [WARN_RAW] = {"raw value", "taken as unknown: not a whole number of 48 bits"},
    [WARN_ROUNDED] = {"raw value", "taken as unknown: the exponent form has lost the last digits"},
    [WARN_REPEATED] = {"row",
                       "for a day that the drive already has: only the failure column is read"},
    [WARN_AFTER_FAILURE] = {"row", "skipped: the drive has already failed"},
};

void warnings_add(Warnings *warnings, WarningKind kind, Position at) {
    if (warnings->counts[kind]++ == 0)
        warnings->first[kind] =
            at.line ? xasprintf("%s:%" PRIu64, at.path, at.line) : xstrdup(at.path);
}

void warnings_print(const Warnings *warnings) {
    for (WarningKind kind = 0; kind < WARNING_KINDS; kind++) {
        uint64_t count = warnings->counts[kind];
        if (count == 0)
            continue;
        AUTO_BUFFER Buffer first = {0};
        text_add_printable(&first, warnings->first[kind]);
        fprintf(stderr, "backtest: warning: %" PRIu64 " %s%s %s (%s%s)\n", count, words[kind].noun,
                text_plural(count), words[kind].rest, count > 1 ? "first: " : "",
                buffer_text(&first));
    }
}

void warnings_free(Warnings *warnings) {
    for (WarningKind kind = 0; kind < WARNING_KINDS; kind++)
        free(warnings->first[kind]);
}

typedef enum {
    COLUMN_DATE,
    COLUMN_SERIAL,
    COLUMN_FAILURE,
    COLUMN_MODEL,
    COLUMN_CAPACITY,
    COLUMN_RAW, /* The first of the raw values, which have one column for each Count. */
    COLUMNS = COLUMN_RAW + COUNTS,
} Column;

/* Marks a column whose absence is an error, not a warning. */
#define REQUIRED WARNING_KINDS

static const struct {
    const char *name;
    WarningKind if_absent;
} columns[COLUMNS] = {
    [COLUMN_DATE] = {"date", REQUIRED},
    [COLUMN_SERIAL] = {"serial_number", REQUIRED},
    [COLUMN_FAILURE] = {"failure", REQUIRED},
    [COLUMN_MODEL] = {"model", WARN_NO_MODEL},
    [COLUMN_CAPACITY] = {"capacity_bytes", WARN_NO_CAPACITY},
    [COLUMN_RAW + COUNT_REALLOCATED] = {"smart_5_raw", WARN_NO_REALLOCATED},
    [COLUMN_RAW + COUNT_UNCORRECTABLE] = {"smart_187_raw", WARN_NO_UNCORRECTABLE},
    [COLUMN_RAW + COUNT_PENDING] = {"smart_197_raw", WARN_NO_PENDING},
};

typedef struct {
    Csv *csv;
    Warnings *warnings;
    size_t width;        /* The number of fields in the header. */
    int places[COLUMNS]; /* Each column's index among the fields, or UNKNOWN if absent. */
} Table;

static int find_column(Table *table, Column column, Error *error) {
    const Csv *csv = table->csv;
    const char *name = columns[column].name;
    table->places[column] = UNKNOWN;
    for (size_t i = 0; i < csv->count; i++) {
        if (strcasecmp(csv->fields[i], name) != 0)
            continue;
        if (table->places[column] != UNKNOWN)
            return error_at(error, csv->at, "there are two columns %s", name);
        table->places[column] = (int)i;
    }
    if (table->places[column] != UNKNOWN)
        return 0;
    if (columns[column].if_absent == REQUIRED)
        return error_at(error, csv->at,
                        "no column %s; the first line must name date, serial_number and failure, "
                        "with commas between",
                        name);
    warnings_add(table->warnings, columns[column].if_absent, csv->at);
    return 0;
}

/* Finds the columns in the first line. Returns 1, 0 if the file is empty, or a negative errno. */
static int read_header(Table *table, Error *error) {
    int result = csv_next(table->csv, error);
    if (result <= 0)
        return result;
    table->width = table->csv->count;
    bool counts = false;
    for (Column column = 0; column < COLUMNS; column++) {
        if (find_column(table, column, error) < 0)
            return -EINVAL;
        counts |= column >= COLUMN_RAW && table->places[column] != UNKNOWN;
    }
    return counts ? 1
                  : error_at(error, table->csv->at,
                             "one of the columns smart_5_raw, smart_187_raw and smart_197_raw is "
                             "needed");
}

static const char *cell(const Table *table, Column column) {
    return table->places[column] == UNKNOWN ? "" : table->csv->fields[table->places[column]];
}

static int64_t parse_date(const char *text) {
    static const char *const formats[] = {"%Y-%m-%d", "%m/%d/%y", "%m/%d/%Y"};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        struct tm date = {0};
        const char *end = strptime(text, formats[i], &date);
        if (!end || *end)
            continue;
        int day = date.tm_mday;
        /* timegm() turns February 30 into a day of March, so a changed day shows a bad date. */
        int64_t time = timegm(&date);
        return date.tm_mday == day && time > 0 ? time : UNKNOWN;
    }
    return UNKNOWN;
}

/* Parses a whole number such as "8", "8.0" or "8e0". Returns UNKNOWN for any other text, and for a
 * number that is negative or not below `limit`. */
static int64_t parse_whole(const char *text, double limit) {
    if (!*text || text[strspn(text, "0123456789.eE+-")])
        return UNKNOWN;
    char *end;
    double number = strtod(text, &end);
    return !*end && number >= 0 && number < limit && number == floor(number) ? (int64_t)number
                                                                             : UNKNOWN;
}

/* Returns whether `text` is in exponent form with fewer digits than `number` has. Such a raw value
 * is useless: some drives keep the count in its low bits, which are the ones that were lost. */
static bool is_rounded(const char *text, int64_t number) {
    size_t mantissa = strcspn(text, "eE");
    if (!text[mantissa] || (double)number < FIRST_ROUNDED)
        return false;
    size_t digits = mantissa - (strchr(text, '.') != NULL);
    return (double)number >= pow(10, (double)digits);
}

static int64_t read_raw(const Table *table, Count count) {
    const char *text = cell(table, COLUMN_RAW + count);
    int64_t raw = parse_whole(text, RAW_LIMIT);
    if (!*text || (raw != UNKNOWN && !is_rounded(text, raw)))
        return raw;
    warnings_add(table->warnings, raw == UNKNOWN ? WARN_RAW : WARN_ROUNDED, table->csv->at);
    return UNKNOWN;
}

static int skip(const Table *table, WarningKind kind) {
    warnings_add(table->warnings, kind, table->csv->at);
    return 0;
}

/* Returns 1 for a row, 0 for a line to skip, or a negative errno. A bad date is an error because it
 * puts the other dates in doubt: a file that has 13/1/18 has had its 12/1/18 misread too. */
static int parse_row(const Table *table, Row *row, Error *error) {
    if (table->csv->count > (size_t)table->places[COLUMN_DATE] &&
        strcasecmp(cell(table, COLUMN_DATE), columns[COLUMN_DATE].name) == 0)
        return error_at(error, table->csv->at,
                        "a second header; give the directory, not its files joined into one");
    if (table->csv->count != table->width)
        return skip(table, WARN_FIELDS);
    if (!*cell(table, COLUMN_SERIAL))
        return skip(table, WARN_NO_SERIAL);
    int64_t failed = parse_whole(cell(table, COLUMN_FAILURE), 2);
    if (failed == UNKNOWN)
        return skip(table, WARN_FAILURE);
    int64_t bytes = parse_whole(cell(table, COLUMN_CAPACITY), 0x1p62);
    *row = (Row){.at = table->csv->at,
                 .time = parse_date(cell(table, COLUMN_DATE)),
                 .serial = cell(table, COLUMN_SERIAL),
                 .model = cell(table, COLUMN_MODEL),
                 .bytes = (uint64_t)MAX(bytes, 0),
                 .failed = failed};
    if (row->time == UNKNOWN)
        return error_at(error, row->at, "the date \"%.40s\" is neither YYYY-MM-DD nor M/D/YY",
                        cell(table, COLUMN_DATE));
    for (Count count = 0; count < COUNTS; count++)
        row->raw[count] = read_raw(table, count);
    return 1;
}

static int read_file(const char *path, TakeRow *take, void *context, Warnings *warnings,
                     Error *error) {
    AUTO_CSV Csv *csv = NULL;
    int result = csv_open(&csv, path, error);
    if (result < 0)
        return result;
    Table table = {.csv = csv, .warnings = warnings};
    bool empty = true;
    result = read_header(&table, error);
    while (result > 0 && (result = csv_next(csv, error)) > 0) {
        empty = false;
        Row row = {0};
        int parsed = parse_row(&table, &row, error);
        int taken = parsed > 0 ? take(context, &row, error) : parsed;
        if (taken < 0)
            return taken;
    }
    if (result == 0 && empty)
        warnings_add(warnings, WARN_EMPTY_FILE, (Position){path, 0});
    return result;
}

typedef struct {
    char *path;
    int64_t first_time;
} File;

typedef struct {
    File *items;
    size_t count;
} Files;

static void files_free(Files *files) {
    for (size_t i = 0; i < files->count; i++)
        free(files->items[i].path);
    free(files->items);
}

static int note_first_time(void *file, const Row *row, Error *error) {
    (void)error;
    ((File *)file)->first_time = row->time;
    return -ECANCELED;
}

/* Adds a file with the date of its first row. Names cannot give the order, since data_Q1_2020 sorts
 * before data_Q2_2019. This first look also finds a bad header before hours are spent on other
 * files. Its warnings are dropped, because the full read finds them again. */
static int add_file(Files *files, const char *path, Error *error) {
    CLEANUP(warnings_free) Warnings ignored = {0};
    ARRAY_PUSH(files->items, files->count, (File){xstrdup(path), 0});
    int result = read_file(path, note_first_time, &files->items[files->count - 1], &ignored, error);
    return result == -ECANCELED ? 0 : result;
}

static bool is_named(const FTSENT *entry, const char *pattern) {
    return fnmatch(pattern, entry->fts_name, FNM_CASEFOLD) == 0;
}

static int find_files(const char *directory, Files *files, Warnings *warnings, Error *error) {
    FTS *tree = fts_open((char *[]){(char *)directory, NULL}, FTS_LOGICAL, NULL);
    if (!tree)
        return error_set(error, -EIO, "%s: %s", directory, strerror(errno));
    int result = 0;
    for (FTSENT *entry; result == 0 && (entry = fts_read(tree));) {
        int kind = entry->fts_info;
        if (entry->fts_level > 0 && (is_named(entry, ".*") || is_named(entry, "__MACOSX")))
            fts_set(tree, entry, FTS_SKIP);
        else if (kind == FTS_DNR || kind == FTS_ERR || kind == FTS_NS)
            result = error_set(error, -EIO, "%s: %s", entry->fts_path, strerror(entry->fts_errno));
        else if (kind == FTS_F && is_named(entry, "*.zip"))
            warnings_add(warnings, WARN_ZIP, (Position){entry->fts_path, 0});
        else if ((kind == FTS_F || kind == FTS_SLNONE) &&
                 (is_named(entry, "*.csv") || is_named(entry, "*.csv.gz")))
            result = add_file(files, entry->fts_path, error);
    }
    fts_close(tree);
    return result;
}

static int compare_files(const void *left, const void *right) {
    const File *a = left;
    const File *b = right;
    if (a->first_time != b->first_time)
        return a->first_time < b->first_time ? -1 : 1;
    return strcmp(a->path, b->path);
}

int drive_stats_read(const char *path, TakeRow *take, void *context, Warnings *warnings,
                     Error *error) {
    struct stat status;
    if (stat(path, &status) < 0 || !S_ISDIR(status.st_mode))
        return read_file(path, take, context, warnings, error);

    CLEANUP(files_free) Files files = {0};
    int result = find_files(path, &files, warnings, error);
    if (result < 0)
        return result;
    if (files.count == 0)
        return error_set(error, -ENOENT, "%s: no .csv or .csv.gz file is below this directory",
                         path);
    qsort(files.items, files.count, sizeof(File), compare_files);
    for (size_t i = 0; i < files.count && result == 0; i++)
        result = read_file(files.items[i].path, take, context, warnings, error);
    return result;
}
