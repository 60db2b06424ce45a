#include "field.h"

#include <errno.h>
#include <fnmatch.h>
#include <string.h>

#include "ata/attribute.h"
#include "rules/alerts.h"
#include "util/text.h"

#define EXPECTED_DRIVES 500000

/* The daemon asks a drive whether it spins. The data has only the models of Backblaze's boot
 * drives to go by. */
static bool is_solid_state(const char *model) {
    static const char *const patterns[] = {"*SSD*",      "DELLBOSS*", "*MTFDD*",
                                           "*WDS[0-9]*", "* SA510*",  "*ZA[0-9]*[CGN]M[0-9]*"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], model, 0) == 0)
            return true;
    return false;
}

static FieldDrive *find_drive(Field *field, const char *serial) {
    uint64_t key = hash_text(HASH_SEED, serial);
    size_t cursor = 0;
    FieldDrive *drive;
    while ((drive = index_next(&field->by_serial, key, &cursor)))
        if (strcmp(drive->serial, serial) == 0)
            return drive;
    drive = xcalloc(1, sizeof(FieldDrive));
    drive->serial = xstrdup(serial);
    drive->record = (DiskRecord){.report = report_unknown(), .errors = error_history_empty()};
    index_add(&field->by_serial, key, drive);
    ARRAY_PUSH(field->drives, field->drive_count, drive);
    return drive;
}

/* A row that lacks the model or the capacity must not change how the counts are read. */
static void identify(FieldDrive *drive, const Row *row) {
    Identity *identity = &drive->record.identity;
    if (!identity->model[0]) {
        TEXT_COPY(identity->model, row->model);
        drive->solid_state = is_solid_state(row->model);
    }
    drive->bytes = drive->bytes ? drive->bytes : row->bytes;
}

/* As in the daemon, a figure that was not read keeps its last value, and ends no alert. */
static void poll_counts(DiskRecord *record, const int64_t counts[COUNTS], int64_t now) {
    unsigned fresh = 0;
    if (counts[COUNT_REALLOCATED] != UNKNOWN) {
        ListRead read = list_of_count(FORMAT_SMART_ATTRIBUTE, (uint32_t)counts[COUNT_REALLOCATED]);
        Change change = record_take_list(record, &read, now);
        defect_set_free(&change.fresh);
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

static void judge(FieldDrive *drive, const Row *row) {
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
    Field *field = context;
    FieldDrive *drive = find_drive(field, row->serial);
    if (row->time < drive->last_row_at)
        return error_at(error, row->at,
                        "drive %.40s goes back from %.10s to %.10s; its rows must be in order of "
                        "date",
                        row->serial, text_timestamp(drive->last_row_at).text,
                        text_timestamp(row->time).text);
    field->first_row_at = field->rows++ ? MIN(field->first_row_at, row->time) : row->time;
    field->last_row_at = MAX(field->last_row_at, row->time);

    if (row->time == drive->last_row_at) {
        oddity_note(&field->oddities, ODD_REPEATED, row->at);
    } else if (drive->failed) {
        oddity_note(&field->oddities, ODD_AFTER_FAILURE, row->at);
    } else {
        drive->last_row_at = row->time;
        identify(drive, row);
        judge(drive, row);
    }
    drive->failed |= row->failed;
    return 0;
}

int field_read(Field *field, const char *path, Error *error) {
    *field = (Field){.by_serial = index_new(EXPECTED_DRIVES)};
    int result = drive_stats_read(path, take_row, field, &field->oddities, error);
    if (result == 0 && field->rows == 0)
        return error_set(error, -ENODATA, "%s: there is no row to judge", path);
    return result;
}

void field_free(Field *field) {
    for (size_t i = 0; i < field->drive_count; i++) {
        record_clear(&field->drives[i]->record);
        free(field->drives[i]->serial);
        free(field->drives[i]);
    }
    free(field->drives);
    index_free(&field->by_serial);
    oddities_free(&field->oddities);
}
