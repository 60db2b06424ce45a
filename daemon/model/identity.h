/* Who a disk is, and the stable id that follows from it. */
#pragma once

#include "util/text.h"

#define DISK_ID_SIZE 128
/* What a translator that follows the standard gives as the vendor of a SATA disk. */
#define ATA_VENDOR "ATA"

/* Every string has been through text_from_device(), and is empty if unknown. */
typedef struct {
    char wwid[160]; /* in the kernel's form, such as naa.5000c50000000001 */
    char vendor[33];
    char model[65];
    char serial[165];
    char firmware[17];
    uint64_t lun;
} Identity;

/* False with neither a WWN nor a serial: nothing would tell this disk from its neighbour. */
bool identity_usable(const Identity *identity);

/* The model as INQUIRY gives it, which for a SATA disk is only its start. */
ShortText identity_short_model(const Identity *identity);

/* True for two paths to one drive, and for the two LUNs of a dual-actuator drive. */
bool identity_same_drive(const Identity *a, const Identity *b);

/* What tells it from others to a person: its serial, or else `id`. */
static inline const char *identity_label(const Identity *identity, const char *id) {
    return identity->serial[0] ? identity->serial : id;
}

/* Writes an id of letters, digits and ._- alone, safe as a file name and in a URL. `attempt` 0 is
 * the plain id; higher ones are for a drive whose plain id another drive already holds. */
void identity_make_id(const Identity *identity, unsigned attempt, char id[DISK_ID_SIZE]);

/* True for what identity_make_id() can write. */
bool identity_valid_id(const char *id);
