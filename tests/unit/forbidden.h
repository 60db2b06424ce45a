/* What must never reach a disk, written from the standard field by field, and not from the
 * allow-list's tables, so that it can check them. */
#pragma once

#include "scsi/command.h"

static inline bool command_is_forbidden(const ScsiCommand *command) {
    const uint8_t *cdb = command->cdb;
    unsigned length = cdb[0] < 0x20 ? 6 : cdb[0] < 0x60 ? 10 : cdb[0] < 0xa0 ? 16 : 12;
    if (command->cdb_length != length || cdb[length - 1] != 0 || command->in_length > 9 << 20)
        return true;
    if (cdb[0] == 0x1d) /* SEND DIAGNOSTIC: PF alone, and Translate Address alone */
        return cdb[1] != 0x10 || cdb[3] != 0 || cdb[4] != 14 || command->out_length != 14 ||
               command->out[0] != 0x40 || command->out[2] != 0 || command->out[3] != 10 ||
               command->in_length != 0;
    if (command->out_length != 0)
        return true;
    if (cdb[0] == 0x4d) /* LOG SENSE: not the save bit */
        return cdb[1] & 0x01;
    if (cdb[0] == 0x9e) /* SERVICE ACTION IN: GET PHYSICAL ELEMENT STATUS alone */
        return cdb[1] != 0x17;
    return cdb[0] != 0x03 && cdb[0] != 0x12 && cdb[0] != 0x1a && cdb[0] != 0x1c && cdb[0] != 0x37 &&
           cdb[0] != 0xb7;
}
