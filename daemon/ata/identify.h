/* Decodes the reply to IDENTIFY DEVICE, which gives a drive's identity and features. */
#pragma once

#include "ata/attribute.h"
#include "model/source.h"

/* State files hold this reason, and polls_show_real_disk() looks for it, so it must not change. */
#define SATA_SSD "it is a SATA SSD"

typedef struct {
    DriveFamily family;
    bool solid_state;
    bool spins; /* The drive gives a rotation rate. Old disks give none, and nor do old SSDs. */
    bool has_smart;
    bool smart_on;
    bool has_logs;   /* The drive has general purpose logs. */
    bool has_timers; /* Extended Power Conditions are on, so the drive's timers can be read. */
} AtaFeatures;

typedef struct {
    Identity identity; /* Its vendor and LUN are not set. */
    AtaFeatures features;
    uint64_t blocks;
    int64_t bytes; /* It is UNKNOWN if the block size is implausible. */
} AtaIdentity;

/* Decodes one sector. Returns false if it is damaged, or does not come from an ATA disk. */
bool identify_decode(const uint8_t *sector, AtaIdentity *found);

/* Returns true if IDENTIFY DEVICE has `found` a different disk from the one `expected` on its
 * path. */
bool identify_is_other(const Identity *expected, const Identity *found);

/* Replaces the serial and the WWN, and blanks the vendor-specific words, which may repeat them. */
void identify_redact(uint8_t *sector, const char *serial);

/* Adds the IDENTIFY data in VPD page 89h to a path. It has the whole model and firmware version,
 * which INQUIRY cuts short. */
void ata_describe_path(const uint8_t *vpd_page, size_t length, Path *path);
