/* Says which commands must never reach a disk. It is written field by field from the standards, and
 * not from the allow-list's tables, so that it can check them. */
#pragma once

#include "scsi/command.h"

/* ATA PASS-THROUGH (16) may carry only commands that read, with no data going to the drive. */
static inline bool ata_is_forbidden(const uint8_t *cdb) {
    /* The forbidden protocols include two kinds of reset. */
    unsigned protocol = cdb[1] >> 1 & 0x0f;
    unsigned feature = (unsigned)cdb[3] << 8 | cdb[4];
    unsigned log = cdb[8];
    if ((protocol != 3 && protocol != 4 && protocol != 6) || !(cdb[2] & 0x08) || cdb[2] >> 6)
        return true;
    if (cdb[14] == 0xb0) /* SMART: data, thresholds, status, and the error and self-test logs */
        return feature != 0xd0 && feature != 0xd1 && feature != 0xda &&
               (feature != 0xd5 || (log != 1 && log != 6));
    if (cdb[14] == 0x2f) /* READ LOG EXT; a count of 0 is 65,536 */
        return feature != 0 || cdb[6] == 0 ||
               (log != 0 && log != 3 && log != 4 && log != 7 && log != 8 && log != 0x0c &&
                log != 0x30 && log != 0xa6);
    return feature != 0 || (cdb[14] != 0xe5 && cdb[14] != 0xec && cdb[14] != 0x12);
}

static inline bool command_is_forbidden(const ScsiCommand *command) {
    const uint8_t *cdb = command->cdb;
    unsigned length = cdb[0] < 0x20 ? 6 : cdb[0] < 0x60 ? 10 : cdb[0] < 0xa0 ? 16 : 12;
    if (command->cdb_length != length || cdb[length - 1] != 0 || command->in_length > 9 << 20)
        return true;
    if (cdb[0] == 0x1d) /* SEND DIAGNOSTIC: only with the PF bit, and only for Translate Address. */
        return cdb[1] != 0x10 || cdb[3] != 0 || cdb[4] != 14 || command->out_length != 14 ||
               command->out[0] != 0x40 || command->out[2] != 0 || command->out[3] != 10 ||
               command->in_length != 0;
    if (command->out_length != 0)
        return true;
    if (cdb[0] == 0x85)
        return ata_is_forbidden(cdb);
    if (cdb[0] == 0x4d) /* LOG SENSE: never with the save bit. */
        return cdb[1] & 0x01;
    if (cdb[0] == 0x9e) /* SERVICE ACTION IN: READ CAPACITY and GET PHYSICAL ELEMENT STATUS */
        return cdb[1] != 0x10 && cdb[1] != 0x17;
    return cdb[0] != 0x03 && cdb[0] != 0x12 && cdb[0] != 0x1a && cdb[0] != 0x1c && cdb[0] != 0x37 &&
           cdb[0] != 0xb7;
}
