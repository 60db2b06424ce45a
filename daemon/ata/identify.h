/* IDENTIFY DEVICE: who a drive is and what it can do. */
#pragma once

#include "ata/attribute.h"
#include "model/source.h"

#define SATA_SSD "it is a SATA SSD"

typedef struct {
    DriveFamily family;
    bool solid_state;
    bool spins; /* it gives a speed; old disks and old SSDs alike give none */
    bool has_smart;
    bool smart_on;
    bool has_logs;   /* general purpose ones */
    bool has_timers; /* Extended Power Conditions are on, so its timers can be read */
} AtaFeatures;

typedef struct {
    Identity identity; /* all but vendor and LUN */
    AtaFeatures features;
    uint64_t blocks;
    int64_t bytes; /* UNKNOWN if the size of a block is not credible */
} AtaIdentity;

/* Takes one sector. False if it is not an ATA disk's, or is damaged. */
bool identify_decode(const uint8_t *sector, AtaIdentity *found);

/* True if `found`, from IDENTIFY DEVICE, is not the disk that its path was `expected` to lead to.
 */
bool identify_is_other(const Identity *expected, const Identity *found);

/* Replaces serial and WWN, and blanks the vendor's own words, which may repeat them. */
void identify_redact(uint8_t *sector, const char *serial);

/* Adds what VPD page 89h knows to a path: INQUIRY has room for only part of model and firmware. */
void ata_describe_path(const uint8_t *vpd_page, size_t length, Path *path);
