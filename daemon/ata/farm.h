/* Decodes the counts by head and the power-on hours in Seagate's FARM log on SATA. */
#pragma once

#include "ata/command.h"
#include "model/drive_report.h"

#define FARM_SECTORS 192U

/* Only these parts of the log are read. Each begins at the start of a page, because no document
 * says that a read may begin elsewhere. */
typedef struct {
    unsigned first_sector;
    unsigned sectors;
} FarmPart;

#define FARM_PARTS 4
extern const FarmPart farm_parts[FARM_PARTS];

/* Checks the log's first sector, because other makers keep other logs at the same address. */
bool farm_has_signature(const uint8_t *sector);

/* `log` is as large as the whole log, with each part at its own offset. Returns false, and changes
 * nothing, if a part is malformed. */
bool farm_decode(const uint8_t *log, DriveReport *report);

/* Zeroes every value that defectd does not read, among them the serial and the WWN. */
void farm_redact(uint8_t *sectors, unsigned first_sector, size_t length);
