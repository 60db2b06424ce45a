/* What has been learned of a drive apart from its defects: its geometry and timers, what it last
 * reported about itself, and which commands work on it. */
#pragma once

#include "model/drive_report.h"
#include "model/question.h"
#include "model/timebase.h"

typedef struct DiskKind DiskKind;

/* A dual-actuator drive has two logical units, which each report on themselves. */
#define UNITS_MAX 2
#define QUESTIONS_MAX 40
/* Every kind of disk has this as its first question. It counts as failing while the drive gives no
 * list or count of defects, or while a refusal keeps defectd from reading them in the best way. */
#define ASK_LIST 0

typedef struct {
    const DiskKind *kind;
    Geometry geometry;
    /* Seconds without a command until the drive spins down, and until the kernel suspends it. */
    uint32_t standby_after; /* 0 for never */
    uint32_t suspend_after; /* 0 for never */
    bool timer_unknown;     /* it may have a standby timer that cannot be read */
    bool power_untold;      /* the last power check gave no state; not stored */
    uint64_t blocks;        /* its capacity; 0 if unknown */
    bool factory_stored;
    uint32_t factory_count;
    int64_t other_format_since; /* since when the list has come in a different format, or 0 */
    DriveReport reports[UNITS_MAX];

    /* Only the kind of disk knows what these two mean. */
    Question questions[QUESTIONS_MAX];
    void *dialect; /* DiskKind.dialect_size bytes, zero at first, with no pointers or times */
} Drive;

Drive drive_new(const DiskKind *kind);
Drive drive_copy(const Drive *drive);
void drive_free(Drive *drive);

/* Forgets which commands work on the drive, as after a change of firmware, but keeps its reports.
 * If the drive `is_failing`, what explains the failure is kept too, so that it does not seem
 * mended. */
void drive_unlearn(Drive *drive, bool is_failing);

/* Makes the next poll ask again what was refused. With `costly`, it also asks what timed out. */
void drive_hasten(Drive *drive, bool costly);

/* Returns the merged report of all the drive's units, which the caller frees. */
DriveReport drive_report(const Drive *drive);
