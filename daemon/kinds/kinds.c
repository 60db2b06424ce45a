#include "kinds/kinds.h"

#include <fnmatch.h>
#include <string.h>

#include "ata/identify.h"
#include "ata/models.h"
#include "ata/reader.h"
#include "scsi/reader.h"

/* A state file that names no kind belongs to the last one here. */
static const DiskKind *const kinds[] = {&ata_kind, &scsi_kind};

/* If the vendor is not "ATA", VPD page 89h proves a SATA disk only on a controller that may rename
 * disks. Elsewhere the page may come from an interposer, which can give a defect list but pass no
 * ATA commands. */
const DiskKind *kind_for(const Path *path) {
    bool may_rename = !path->driver[0] || strcmp(path->driver, "aacraid") == 0;
    return model_is_sata(&path->identity) || (path->ata_page && may_rename) ? &ata_kind
                                                                            : &scsi_kind;
}

const DiskKind *kind_named(const char *name) {
    if (!name)
        return kinds[COUNT_OF(kinds) - 1];
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i]->name, name) == 0)
            return kinds[i];
    return NULL;
}

bool kinds_allow(const ScsiCommand *command) {
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (kinds[i]->allows(command))
            return true;
    return false;
}

/* These devices are not asked, because some translators answer with an empty list, which would look
 * like a perfect disk, and some USB bridges hang. */
const char *kinds_why_never_asked(const Path *path) {
    static const char *const volume_models[] = {
        "PERC *",           "MR9*",          "MegaRAID*",
        "*LOGICAL VOLUME*", "DELLBOSS VD",   "Marvell Raid VD*",
        "*Virtual Disk*",   "Virtual HD",    "VMware Virtual *",
        "QEMU HARDDISK",    "VBOX HARDDISK", "BHYVE SATA DISK",
    };
    if (strcmp(path->identity.vendor, "NVMe") == 0)
        return "it is an NVMe disk";
    if (path->usb)
        return "it is behind a USB bridge";
    if (path->volume)
        return "it is a RAID volume";
    for (size_t i = 0; i < COUNT_OF(volume_models); i++)
        if (fnmatch(volume_models[i], path->identity.model, FNM_CASEFOLD) == 0)
            return "it is a RAID volume or a virtual disk";
    return path->solid_state ? SATA_SSD : NULL;
}
