#include "scsi/translate.h"

#include <scsi/sg_unaligned.h>

#include "scsi/command.h"
#include "scsi/defect_list.h"

Placement translate_decode(const uint8_t *bytes, size_t received, ListFormat supplied,
                           ListFormat wanted, uint64_t *address) {
    enum {
        HEADER = 6,
        SLOT = 8,
        RESERVED_AREA_BIT = 0x80
    };
    if (received < HEADER || bytes[0] != DIAGNOSTIC_TRANSLATE || (bytes[4] & 0x07) != supplied ||
        (bytes[5] & 0x07) != wanted)
        return PLACE_UNASKED;
    size_t length = MIN(received, 4U + sg_get_unaligned_be16(bytes + 2));
    if (length < HEADER + SLOT || bytes[5] & RESERVED_AREA_BIT)
        return PLACE_NONE;
    *address = list_decode_address(bytes + HEADER, wanted);
    return PLACE_KNOWN;
}
