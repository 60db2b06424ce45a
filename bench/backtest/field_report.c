#include "field_report.h"

#include <inttypes.h>
#include <stdio.h>

#include "field.h"

#include "rules/rules.h"
#include "util/text.h"

/* A failure after less than this says little of a rule on growth. */
#define HISTORY_DAYS 14
#define ANY_COUNT COUNTS

typedef enum {
    GROUP_FAILED,
    GROUP_OTHER,
    GROUP_FAILED_EARLY,
    GROUP_NO_COUNTS,
    GROUP_SOLID_STATE,
    GROUPS,
} Group;

static Group group_of(const FieldDrive *drive) {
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
    size_t giving[COUNTS + 1]; /* of the drives that are scored; the last is for ANY_COUNT */
} Census;

static Census take_census(const Field *field) {
    Census census = {0};
    for (size_t i = 0; i < field->drive_count; i++) {
        Group group = group_of(field->drives[i]);
        census.groups[group]++;
        for (Count count = 0; count < COUNTS && group <= GROUP_OTHER; count++)
            census.giving[count] += field->drives[i]->gave[count];
    }
    census.giving[ANY_COUNT] = census.groups[GROUP_FAILED] + census.groups[GROUP_OTHER];
    return census;
}

static void print_census(const Field *field, const Census *census) {
    const size_t *groups = census->groups;
    printf("Drive Stats from %.10s to %.10s. Rows: %" PRIu64 ". Drives: %zu.\n",
           text_timestamp(field->first_row_at).text, text_timestamp(field->last_row_at).text,
           field->rows, field->drive_count);
    printf("Scored: %zu that failed after %d days of history or more, and %zu that did not fail.\n",
           groups[GROUP_FAILED], HISTORY_DAYS, groups[GROUP_OTHER]);
    printf("Left out: %zu that failed sooner, %zu with no count, and %zu solid-state.\n",
           groups[GROUP_FAILED_EARLY], groups[GROUP_NO_COUNTS], groups[GROUP_SOLID_STATE]);
    printf("Of those scored, %zu count reallocations, %zu pending sectors and %zu errors.\n",
           census->giving[COUNT_REALLOCATED], census->giving[COUNT_PENDING],
           census->giving[COUNT_UNCORRECTABLE]);
}

static void print_share(size_t part, size_t whole) {
    if (whole > 0)
        printf(" %7zu %5.1f%%", part, 100.0 * (double)part / (double)whole);
    else
        printf(" %7s %6s", "-", "-");
}

static int compare_times(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

static void print_median_days(int64_t *spans, size_t count) {
    if (count == 0) {
        printf(" %12s", "-");
        return;
    }
    qsort(spans, count, sizeof(spans[0]), compare_times);
    int64_t middle_two = spans[(count - 1) / 2] + spans[count / 2];
    printf(" %12.1f", (double)middle_two / 2 / DAY);
}

static void print_signal(const Field *field, const Census *census, Signal signal) {
    AUTO_FREE int64_t *warnings = NULL;
    size_t caught = 0;
    size_t ahead = 0;
    size_t others = 0;
    for (size_t i = 0; i < field->drive_count; i++) {
        const FieldDrive *drive = field->drives[i];
        int64_t alert_at = drive->first_alert_at[signal];
        if (alert_at && group_of(drive) == GROUP_FAILED) {
            ARRAY_PUSH(warnings, caught, drive->last_row_at - alert_at);
            ahead += alert_at < drive->last_row_at;
        }
        others += alert_at && group_of(drive) == GROUP_OTHER;
    }
    print_share(caught, census->groups[GROUP_FAILED]);
    print_share(ahead, census->groups[GROUP_FAILED]);
    print_median_days(warnings, caught);
    print_share(others, census->groups[GROUP_OTHER]);
}

static void print_scores(const Field *field, const Census *census) {
    static const struct {
        const char *label;
        Signal signal;
        Count needs;
    } lines[] = {
        {"defectd", SIGNAL_ANY_RULE, ANY_COUNT},
        {"  total", (Signal)RULE_TOTAL, COUNT_REALLOCATED},
        {"  growth", (Signal)RULE_GROWTH, COUNT_REALLOCATED},
        {"  pending", (Signal)RULE_PENDING, COUNT_PENDING},
        {"  errors", (Signal)RULE_ERRORS, COUNT_UNCORRECTABLE},
        {"  critical alone", SIGNAL_CRITICAL, COUNT_REALLOCATED},
        {"any count above 0", SIGNAL_ANY_COUNT, ANY_COUNT},
        {"any pending sector", SIGNAL_ANY_PENDING, COUNT_PENDING},
    };
    printf("\n%-18s %14s %14s %12s %14s\n", "", "Failures", "Caught a day", "Median days",
           "Others");
    printf("%-18s %14s %14s %12s %14s\n", "", "caught", "or more ahead", "of warning", "alerted");
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        printf("%-18s", lines[i].label);
        if (census->giving[lines[i].needs] > 0)
            print_signal(field, census, lines[i].signal);
        else
            printf("     not judged: no drive that is scored gives its count");
        putchar('\n');
    }
    puts("\nA first alert on the day of failure counts as caught, with 0 days of warning.");
}

int field_report(const char *path) {
    CLEANUP(field_free) Field field;
    Error error;
    int result = field_read(&field, path, &error);
    oddities_print(&field.oddities);
    if (result < 0) {
        AUTO_BUFFER Buffer cause = {0};
        text_add_printable(&cause, error.text);
        fprintf(stderr, "backtest: %s\n", buffer_text(&cause));
        return 2;
    }
    Census census = take_census(&field);
    print_census(&field, &census);
    print_scores(&field, &census);
    return EXIT_SUCCESS;
}
