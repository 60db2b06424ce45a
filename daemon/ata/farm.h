/* Seagate's FARM log on SATA, as far as it counts by head, and its power-on hours. */
#pragma once

#include "ata/command.h"
#include "model/drive_report.h"

#define FARM_SECTORS 192U

/* The parts that are read. Each starts a page, since no source says that a read may start
 * elsewhere. */
typedef struct {
    unsigned first_sector;
    unsigned sectors;
} FarmPart;

#define FARM_PARTS 4
extern const FarmPart farm_parts[FARM_PARTS];

/* Takes the first sector. Other makers have other logs at that address. */
bool farm_has_signature(const uint8_t *sector);

/* `log` has room for the whole log, with the parts in their places. False, with nothing changed, if
 * one of them is not what it should be. */
bool farm_decode(const uint8_t *log, DriveReport *report);

/* Zeroes every value that defectd does not read, among them the serial and the WWN. */
void farm_redact(uint8_t *sectors, unsigned first_sector, size_t length);
