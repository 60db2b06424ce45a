/* What identifies a disk, and the stable id that is made from it. */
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

/* False if the disk has neither a WWN nor a serial, so that nothing tells it from its neighbour. */
bool identity_usable(const Identity *identity);

/* Returns the model as INQUIRY gives it. For a SATA disk that is only the first 16 characters. */
ShortText identity_short_model(const Identity *identity);

/* True for two paths to one drive, and for the two LUNs of a dual-actuator drive. */
bool identity_same_drive(const Identity *a, const Identity *b);

/* Returns the name by which a person can tell the disk from others: its serial, or else `id`. */
static inline const char *identity_label(const Identity *identity, const char *id) {
    return identity->serial[0] ? identity->serial : id;
}

/* Writes an id of letters, digits and ._- alone, safe as a file name and in a URL. `attempt` 0 is
 * the plain id; higher ones are for a drive whose plain id another drive already holds. */
void identity_make_id(const Identity *identity, unsigned attempt, char id[DISK_ID_SIZE]);

/* True for what identity_make_id() can write. */
bool identity_valid_id(const char *id);
