#include "model/drive.h"

#include "model/kind.h"

Drive drive_new(const DiskKind *kind) {
    Drive drive = {.kind = kind, .dialect = xcalloc(1, kind->dialect_size)};
    for (size_t i = 0; i < UNITS_MAX; i++)
        drive.reports[i] = report_unknown();
    return drive;
}

Drive drive_copy(const Drive *drive) {
    Drive copy = *drive;
    copy.dialect = xmemdup(drive->dialect, 1, drive->kind->dialect_size);
    for (size_t i = 0; i < UNITS_MAX; i++)
        copy.reports[i] = report_copy(&drive->reports[i]);
    return copy;
}

void drive_free(Drive *drive) {
    for (size_t i = 0; i < UNITS_MAX; i++)
        report_free(&drive->reports[i]);
    free(drive->dialect);
    drive->dialect = NULL;
}

void drive_unlearn(Drive *drive, bool is_failing) {
    Drive fresh = drive_new(drive->kind);
    fresh.factory_stored = drive->factory_stored;
    fresh.factory_count = drive->factory_count;
    for (size_t i = 0; i < UNITS_MAX; i++)
        fresh.reports[i] = drive->reports[i];
    if (is_failing && drive->kind->keep_failure)
        drive->kind->keep_failure(&fresh, drive);
    free(drive->dialect);
    *drive = fresh;
}

void drive_hasten(Drive *drive, bool costly) {
    for (size_t i = 0; i < QUESTIONS_MAX; i++)
        if (costly || !drive->questions[i].costly)
            question_hasten(&drive->questions[i]);
}

DriveReport drive_report(const Drive *drive) {
    DriveReport report = report_unknown();
    for (size_t i = 0; i < UNITS_MAX; i++)
        report_merge(&report, &drive->reports[i]);
    return report;
}
