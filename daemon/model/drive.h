/* What has been learned of a drive beside its defects: its shape and timers, what it last said of
 * itself, and how it has to be asked. */
#pragma once

#include "model/drive_report.h"
#include "model/question.h"
#include "model/timebase.h"

typedef struct DiskKind DiskKind;

/* A dual-actuator drive has two logical units, which each report on themselves. */
#define UNITS_MAX 2
#define QUESTIONS_MAX 40
/* The first question of every kind of disk. It fails while the drive gives no list or count of
 * defects, or a refusal keeps that from being read the best way. */
#define ASK_LIST 0

typedef struct {
    const DiskKind *kind;
    Geometry geometry;
    /* Seconds without a command until the drive spins down, and until the kernel suspends it. */
    uint32_t standby_after; /* 0 for never */
    uint32_t suspend_after; /* likewise */
    bool timer_unknown;     /* it may have a standby timer that cannot be read */
    bool power_untold;      /* the last check of its power state gave none; not stored */
    uint64_t blocks;        /* its capacity; 0 if unknown */
    bool factory_stored;
    uint32_t factory_count;
    int64_t other_format_since; /* while the list comes in another format than before; else 0 */
    DriveReport reports[UNITS_MAX];

    /* Only its kind knows what these mean. */
    Question questions[QUESTIONS_MAX];
    void *dialect; /* DiskKind.dialect_size bytes, zero at first, with no pointers or times */
} Drive;

Drive drive_new(const DiskKind *kind);
Drive drive_copy(const Drive *drive);
void drive_free(Drive *drive);

/* Forgets what the drive can do, as after a change of firmware, but not what it has said. A drive
 * that `is_failing` must not seem mended by that. */
void drive_unlearn(Drive *drive, bool is_failing);

/* Has what was refused asked again at the next poll; with `costly`, also what timed out. */
void drive_hasten(Drive *drive, bool costly);

/* What all its units say together, for the caller to free. */
DriveReport drive_report(const Drive *drive);
