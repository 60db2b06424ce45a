/* Commands to one ATA disk over one open path, and what they have found. */
#pragma once

#include "ata/dialect.h"
#include "model/kind.h"
#include "scsi/session.h"

#define NOT_READ (-2)

typedef struct {
    Session session;
    AtaRegisters registers; /* of the last command */
    Drive *drive;
    AtaDialect *dialect;
    DriveReport *report;

    bool identified;
    bool has_attributes;
    uint8_t attributes[ATA_SECTOR];
    int64_t found[ATA_COUNTS][SOURCE_COUNT]; /* UNKNOWN where the drive has none, or NOT_READ */
    int64_t logged_errors; /* new uncorrected ones that are not yet in the report, or NOT_READ */
    bool first_log_read;   /* They are all that the error log has, and may be old. */
    unsigned asked;        /* a bit for each AtaQuestion */
    unsigned fresh;        /* FIGURE_ bits */
} AtaVisit;

/* Never returns OUTCOME_REPEAT, nor OUTCOME_DONE without all of the data. */
Outcome ata_send(AtaVisit *visit, ScsiCommand command);

/* Reads part of a log into `data`, which has room for it. */
Outcome ata_fetch(AtaVisit *visit, AtaLog log, unsigned first_sector, unsigned sectors,
                  uint8_t *data);
