/* Sends ATA commands to one disk over one open path, and holds what one poll has read so far.
 *
 * Each command travels inside a SCSI command. The "translator" is whatever unwraps it on the way to
 * the disk: libata, or the firmware of a SAS adapter or RAID controller. */
#pragma once

#include "ata/dialect.h"
#include "model/kind.h"
#include "scsi/session.h"

/* A count that this poll has not read. UNKNOWN, in contrast, means that the drive gave none. */
#define NOT_READ (-2)

typedef struct {
    Session scsi;
    AtaRegisters registers; /* The registers that the last command returned. */
    Drive *drive;
    AtaDialect *dialect; /* The drive's dialect and report. */
    DriveReport *report;

    bool identified;     /* The identity check has passed. */
    bool has_attributes; /* `attributes` holds the reply to SMART READ DATA. */
    uint8_t attributes[ATA_SECTOR];
    /* Each count as each of its sources gives it, or UNKNOWN, or NOT_READ. */
    int64_t found[ATA_COUNTS][SOURCE_COUNT];
    /* The new uncorrected errors in the error log that the report lacks so far, or NOT_READ. */
    int64_t logged_errors;
    /* The error log had never been read before, so `logged_errors` may include old errors. */
    bool first_log_read;
    unsigned asked; /* A bit for each AtaQuestion that has been asked. */
    unsigned fresh; /* The FIGURE_ bits of what has been read. */
} AtaSession;

/* Runs a command, and repeats it after a unit attention. Never returns OUTCOME_REPEAT. With
 * OUTCOME_DONE, all the data that was asked for is in `ata->scsi.data`. */
Outcome ata_send(AtaSession *ata, ScsiCommand command);

/* Reads `sectors` sectors of a log into `data`, which must have room for them. */
Outcome ata_fetch(AtaSession *ata, AtaLog log, unsigned first_sector, unsigned sectors,
                  uint8_t *data);

/* Returns true if the translator refused the last command as unsupported, so that the drive never
 * saw it. */
bool ata_translator_refused(const AtaSession *ata);

/* Returns OUTCOME_DONE if the data is valid. Otherwise it fails the session, and names `what`. */
Outcome ata_fail_unless_valid(AtaSession *ata, bool is_valid, const char *what);
