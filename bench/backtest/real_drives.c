#include "real_drives.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "drive_stats.h"
#include "target.h"

#include "ata/attribute.h"
#include "model/record.h"
#include "rules/alerts.h"
#include "rules/rules.h"
#include "util/index.h"
#include "util/text.h"

#define EXPECTED_DRIVES 500000

/* A signal is something that the report scores. The values below RULE_COUNT are the single rules.
 */
typedef enum {
    SIGNAL_ANY_RULE = RULE_COUNT, /* Any alert of defectd. */
    SIGNAL_CRITICAL,              /* Any critical alert of defectd. */
    SIGNAL_ANY_COUNT,             /* A rival that alerts when any count is above 0. */
    SIGNAL_ANY_PENDING,           /* A rival that alerts on any pending sector. */
    SIGNALS,
} Signal;

/* One drive of the data set. Times are Unix seconds, or 0 for never. */
typedef struct {
    char *serial;
    uint64_t bytes;
    bool solid_state;
    bool gave[COUNTS]; /* Whether any row had that count. */
    int64_t first_count_at;
    int64_t last_row_at; /* For a drive that failed, this is the day of the failure. */
    bool failed;
    int64_t first_alert_at[SIGNALS];
    DiskRecord record;
} RealDrive;

/* All drives of the data set. */
typedef struct {
    RealDrive **drives;
    size_t drive_count;
    Index by_serial;
    uint64_t rows;
    int64_t first_row_at;
    int64_t last_row_at;
    Warnings warnings;
} Population;

/* The daemon asks a drive for its rotation rate, which the data lacks. These patterns match the
 * models of the SSDs that Backblaze boots from. */
static bool is_solid_state(const char *model) {
    static const char *const patterns[] = {"*SSD*",      "DELLBOSS*", "*MTFDD*",
                                           "*WDS[0-9]*", "* SA510*",  "*ZA[0-9]*[CGN]M[0-9]*"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], model, 0) == 0)
            return true;
    return false;
}

static RealDrive *find_drive(Population *population, const char *serial) {
    uint64_t key = hash_text(HASH_SEED, serial);
    size_t cursor = 0;
    RealDrive *drive;
    while ((drive = index_next(&population->by_serial, key, &cursor)))
        if (strcmp(drive->serial, serial) == 0)
            return drive;
    drive = xcalloc(1, sizeof(RealDrive));
    drive->serial = xstrdup(serial);
    drive->record = (DiskRecord){.report = report_unknown(), .errors = error_history_empty()};
    index_add(&population->by_serial, key, drive);
    ARRAY_PUSH(population->drives, population->drive_count, drive);
    return drive;
}

/* Keeps the first model and capacity that are given. They decide how the raw values are decoded,
 * which must not change because a later row lacks them. */
static void identify(RealDrive *drive, const Row *row) {
    Identity *identity = &drive->record.identity;
    if (!identity->model[0]) {
        TEXT_COPY(identity->model, row->model);
        drive->solid_state = is_solid_state(row->model);
    }
    drive->bytes = drive->bytes ? drive->bytes : row->bytes;
}

/* Feeds one day's counts to the record and runs the rules. As in the daemon, a count that is
 * unknown keeps its last value and cannot end an alert. */
static void poll_counts(DiskRecord *record, const int64_t counts[COUNTS], int64_t now) {
    unsigned fresh = 0;
    if (counts[COUNT_REALLOCATED] != UNKNOWN) {
        ListRead read = list_of_count(FORMAT_SMART_ATTRIBUTE, (uint32_t)counts[COUNT_REALLOCATED]);
        Change change = record_take_list(record, &read, now);
        defect_set_free(&change.added);
        fresh |= history_figures(&record->history);
    }
    DriveReport report = report_copy(&record->report);
    if (counts[COUNT_PENDING] != UNKNOWN) {
        report.pending_count = counts[COUNT_PENDING];
        fresh |= FIGURE_PENDING;
    }
    if (counts[COUNT_UNCORRECTABLE] != UNKNOWN) {
        report.uncorrected[OPERATION_READ] = counts[COUNT_UNCORRECTABLE];
        fresh |= FIGURE_ERRORS_OF(OPERATION_READ);
    }
    record_take_report(record, report, fresh, now);
    Limits limits = limits_default();
    alerts_update(record, &limits, fresh, now);
}

static void note_first(int64_t *first, bool happens, int64_t now) {
    if (happens && !*first)
        *first = now;
}

static void judge(RealDrive *drive, const Row *row) {
    static const unsigned attributes[COUNTS] = {
        [COUNT_REALLOCATED] = ATTRIBUTE_REALLOCATED,
        [COUNT_UNCORRECTABLE] = ATTRIBUTE_UNCORRECTABLE,
        [COUNT_PENDING] = ATTRIBUTE_PENDING,
    };
    DriveFamily family = drive_family(drive->record.identity.model, 0, drive->bytes);
    int64_t *first = drive->first_alert_at;
    int64_t counts[COUNTS];
    for (Count i = 0; i < COUNTS; i++) {
        counts[i] = row->raw[i] == UNKNOWN
                        ? UNKNOWN
                        : attribute_count(family, attributes[i], (uint64_t)row->raw[i]);
        drive->gave[i] |= counts[i] != UNKNOWN;
        note_first(&drive->first_count_at, counts[i] != UNKNOWN, row->time);
        note_first(&first[SIGNAL_ANY_COUNT], counts[i] > 0, row->time);
    }
    note_first(&first[SIGNAL_ANY_PENDING], counts[COUNT_PENDING] > 0, row->time);

    poll_counts(&drive->record, counts, row->time);
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        Severity severity = drive->record.alerts[rule].severity;
        note_first(&first[rule], severity != SEVERITY_NONE, row->time);
        note_first(&first[SIGNAL_ANY_RULE], severity != SEVERITY_NONE, row->time);
        note_first(&first[SIGNAL_CRITICAL], severity == SEVERITY_CRITICAL, row->time);
    }
}

static int take_row(void *context, const Row *row, Error *error) {
    Population *population = context;
    RealDrive *drive = find_drive(population, row->serial);
    if (row->time < drive->last_row_at)
        return error_at(error, row->at,
                        "drive %.40s goes back from %.10s to %.10s; its rows must be in order of "
                        "date",
                        row->serial, text_timestamp(drive->last_row_at).text,
                        text_timestamp(row->time).text);
    population->first_row_at =
        population->rows++ ? MIN(population->first_row_at, row->time) : row->time;
    population->last_row_at = MAX(population->last_row_at, row->time);

    if (row->time == drive->last_row_at) {
        warnings_add(&population->warnings, WARN_REPEATED, row->at);
    } else if (drive->failed) {
        warnings_add(&population->warnings, WARN_AFTER_FAILURE, row->at);
    } else {
        drive->last_row_at = row->time;
        identify(drive, row);
        judge(drive, row);
    }
    drive->failed |= row->failed;
    return 0;
}

/* Reads and judges every row. The caller frees `population` even if this fails. */
static int population_read(Population *population, const char *path, Error *error) {
    *population = (Population){.by_serial = index_new(EXPECTED_DRIVES)};
    int result = drive_stats_read(path, take_row, population, &population->warnings, error);
    if (result == 0 && population->rows == 0)
        return error_set(error, -ENODATA, "%s: there is no row to judge", path);
    return result;
}

static void population_free(Population *population) {
    for (size_t i = 0; i < population->drive_count; i++) {
        record_clear(&population->drives[i]->record);
        free(population->drives[i]->serial);
        free(population->drives[i]);
    }
    free(population->drives);
    index_free(&population->by_serial);
    warnings_free(&population->warnings);
}

/* A failure is scored only if the drive has this much history, since the rules look for growth. */
#define HISTORY_DAYS 14

/* The counts that a drive must give before a line of the report applies to it. The values below
 * COUNTS are the single counts. */
enum {
    ANY_COUNT = COUNTS,
    TWO_COUNTS,
    NEEDS,
};

/* Only the first two groups are scored. GROUP_OTHER holds the drives that did not fail. */
typedef enum {
    GROUP_FAILED,
    GROUP_OTHER,
    GROUP_FAILED_EARLY,
    GROUP_NO_COUNTS,
    GROUP_SOLID_STATE,
    GROUPS,
} Group;

static Group group_of(const RealDrive *drive) {
    if (drive->solid_state)
        return GROUP_SOLID_STATE;
    if (!drive->first_count_at)
        return GROUP_NO_COUNTS;
    if (!drive->failed)
        return GROUP_OTHER;
    return drive->last_row_at - drive->first_count_at >= HISTORY_DAYS * DAY ? GROUP_FAILED
                                                                            : GROUP_FAILED_EARLY;
}

typedef struct {
    size_t groups[GROUPS];
    size_t giving[NEEDS]; /* How many of the scored drives give each count. */
} Census;

static Census take_census(const Population *population) {
    Census census = {0};
    for (size_t i = 0; i < population->drive_count; i++) {
        Group group = group_of(population->drives[i]);
        census.groups[group]++;
        size_t given = 0;
        for (Count count = 0; count < COUNTS && group <= GROUP_OTHER; count++) {
            census.giving[count] += population->drives[i]->gave[count];
            given += population->drives[i]->gave[count];
        }
        census.giving[ANY_COUNT] += given >= 1;
        census.giving[TWO_COUNTS] += given >= 2;
    }
    return census;
}

static void print_census(const Population *population, const Census *census) {
    const size_t *groups = census->groups;
    printf("Drive Stats from %.10s to %.10s. Rows: %" PRIu64 ". Drives: %zu.\n",
           text_timestamp(population->first_row_at).text,
           text_timestamp(population->last_row_at).text, population->rows, population->drive_count);
    printf("Scored: %zu that failed after %d days of history or more, and %zu that did not fail.\n",
           groups[GROUP_FAILED], HISTORY_DAYS, groups[GROUP_OTHER]);
    printf("Left out: %zu that failed sooner, %zu with no count, and %zu solid-state.\n",
           groups[GROUP_FAILED_EARLY], groups[GROUP_NO_COUNTS], groups[GROUP_SOLID_STATE]);
    printf("Of those scored, %zu count reallocations, %zu pending sectors and %zu errors.\n",
           census->giving[COUNT_REALLOCATED], census->giving[COUNT_PENDING],
           census->giving[COUNT_UNCORRECTABLE]);
}

/* The report also scores two halves of the drives, to show how much a figure varies by chance. */
typedef enum {
    PART_ODD,
    PART_EVEN,
    PART_ALL,
} Part;

static const char *const half_names[] = {[PART_ODD] = "odd", [PART_EVEN] = "even"};

/* Splits the drives by the last character of the serial. An odd digit has an odd ASCII code, and
 * the letters also divide evenly. */
static Part half_of(const RealDrive *drive) {
    return drive->serial[strlen(drive->serial) - 1] & 1 ? PART_ODD : PART_EVEN;
}

typedef struct {
    size_t failures;
    size_t caught;
    size_t ahead;       /* The failures that were caught a day or more ahead. */
    double median_days; /* The median warning time, or NAN if no failure was caught. */
    size_t others;      /* The drives that did not fail. */
    size_t alerted;     /* The other drives that got an alert. */
} Score;

static int compare_times(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static double median_days(int64_t *spans, size_t count) {
    if (count == 0)
        return NAN;
    qsort(spans, count, sizeof(spans[0]), compare_times);
    int64_t middle_two = spans[(count - 1) / 2] + spans[count / 2];
    return (double)middle_two / 2 / DAY;
}

static Score score_of(const Population *population, Part part, Signal signal) {
    AUTO_FREE int64_t *lead_times = NULL;
    Score score = {0};
    for (size_t i = 0; i < population->drive_count; i++) {
        const RealDrive *drive = population->drives[i];
        if (part != PART_ALL && half_of(drive) != part)
            continue;
        Group group = group_of(drive);
        int64_t alert_at = drive->first_alert_at[signal];
        score.failures += group == GROUP_FAILED;
        score.others += group == GROUP_OTHER;
        score.alerted += alert_at && group == GROUP_OTHER;
        if (alert_at && group == GROUP_FAILED) {
            ARRAY_PUSH(lead_times, score.caught, drive->last_row_at - alert_at);
            score.ahead += alert_at < drive->last_row_at;
        }
    }
    score.median_days = median_days(lead_times, score.caught);
    return score;
}

static void print_share(size_t part, size_t whole) {
    if (whole > 0)
        printf(" %7zu %5.1f%%", part, percent(part, whole));
    else
        printf(" %7s %6s", "-", "-");
}

static void print_score(const char *label, Score score) {
    printf("%-18s", label);
    print_share(score.caught, score.failures);
    print_share(score.ahead, score.failures);
    if (score.caught > 0)
        printf(" %12.1f", score.median_days);
    else
        printf(" %12s", "-");
    print_share(score.alerted, score.others);
    putchar('\n');
}

static void print_scores(const Population *population, const Census *census) {
    static const struct {
        const char *label;
        Signal signal;
        unsigned needs;
        bool by_half;
    } lines[] = {
        {"defectd", SIGNAL_ANY_RULE, ANY_COUNT, true},
        {"  total", (Signal)RULE_TOTAL, COUNT_REALLOCATED, false},
        {"  growth", (Signal)RULE_GROWTH, COUNT_REALLOCATED, false},
        {"  pending", (Signal)RULE_PENDING, COUNT_PENDING, false},
        {"  errors", (Signal)RULE_ERRORS, COUNT_UNCORRECTABLE, false},
        {"  decline", (Signal)RULE_DECLINE, TWO_COUNTS, false},
        {"  critical alone", SIGNAL_CRITICAL, ANY_COUNT, true},
        {"any count above 0", SIGNAL_ANY_COUNT, ANY_COUNT, true},
        {"any pending sector", SIGNAL_ANY_PENDING, COUNT_PENDING, false},
    };
    printf("\n%-18s %14s %14s %12s %14s\n", "", "Failures", "Caught a day", "Median days",
           "Others");
    printf("%-18s %14s %14s %12s %14s\n", "", "caught", "or more ahead", "of warning", "alerted");
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        if (census->giving[lines[i].needs] > 0)
            print_score(lines[i].label, score_of(population, PART_ALL, lines[i].signal));
        else
            printf("%-18s     not judged: no drive that is scored gives %s\n", lines[i].label,
                   lines[i].needs == TWO_COUNTS ? "two counts" : "its count");
    }
    for (Part half = 0; half < PART_ALL; half++) {
        printf("\nDrives with an %s serial number\n", half_names[half]);
        for (size_t i = 0; i < COUNT_OF(lines); i++)
            if (lines[i].by_half)
                print_score(lines[i].label, score_of(population, half, lines[i].signal));
    }
    puts("\nA first alert on the day of failure counts as caught, with 0 days of warning.");
}

static bool print_targets_of_2018(const Population *population) {
    bool met = true;
    for (Part half = 0; half < PART_ALL; half++) {
        Score critical = score_of(population, half, SIGNAL_CRITICAL);
        Score any = score_of(population, half, SIGNAL_ANY_RULE);
        Score rival = score_of(population, half, SIGNAL_ANY_COUNT);
        printf("\nTargets for the %s drives of 2018\n", half_names[half]);
        met &= print_target("failures that were critical a day ahead",
                            percent(critical.ahead, critical.failures), "%", AT_LEAST, 28);
        met &= print_target("others that became critical",
                            percent(critical.alerted, critical.others), "%", AT_MOST, 0.6);
        met &= print_target("failures caught by any alert", percent(any.caught, any.failures), "%",
                            AT_LEAST, 58);
        met &= print_target("others alerted, relative to any count above 0",
                            percent(any.alerted, rival.alerted), "%", AT_MOST, 75);
    }
    return met;
}

static bool print_targets_of_2013(const Population *population) {
    Score any = score_of(population, PART_ALL, SIGNAL_ANY_RULE);
    puts("\nTargets for the drives of 2013");
    bool met = print_target("failures caught by any alert", percent(any.caught, any.failures), "%",
                            AT_LEAST, 65);
    met &= print_target("others alerted", percent(any.alerted, any.others), "%", AT_MOST, 5);
    return met;
}

static bool is_extract(const Population *population, const char *first, const char *last,
                       size_t drives) {
    return population->drive_count == drives &&
           strncmp(text_timestamp(population->first_row_at).text, first, strlen(first)) == 0 &&
           strncmp(text_timestamp(population->last_row_at).text, last, strlen(last)) == 0;
}

/* The figures depend on the models and on the length of the period, so each target applies only to
 * the extract that it was set for. Returns false if a target is missed. */
static bool print_targets(const Population *population) {
    if (is_extract(population, "2018-01-01", "2018-09-30", 32164))
        return print_targets_of_2018(population);
    if (is_extract(population, "2013-04-10", "2013-05-19", 22892))
        return print_targets_of_2013(population);
    puts("No targets are set for these drives and dates.");
    return true;
}

int real_drives_report(const char *path) {
    CLEANUP(population_free) Population population;
    Error error;
    int result = population_read(&population, path, &error);
    warnings_print(&population.warnings);
    if (result < 0) {
        AUTO_BUFFER Buffer cause = {0};
        text_add_printable(&cause, error.text);
        fprintf(stderr, "backtest: %s\n", buffer_text(&cause));
        return 2;
    }
    Census census = take_census(&population);
    print_census(&population, &census);
    print_scores(&population, &census);
    return print_targets(&population) ? EXIT_SUCCESS : EXIT_FAILURE;
}
