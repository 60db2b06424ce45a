#include "scsi/defect_list.h"

#include <errno.h>
#include <scsi/sg_lib.h>
#include <scsi/sg_unaligned.h>

#include "scsi/command.h"

#define FORMAT_BITS 0x07U
#define RANGE_START_BIT 0x80U /* MADS, in byte 4 */
#define EXTENDED_OFFSET_BITS 0x0fffffffU

int list_header_decode(const uint8_t *bytes, size_t received, unsigned header_size,
                       ListHeader *header, Error *error) {
    if (received < header_size)
        return error_set(error, -EBADMSG, "the reply has %zu bytes, too few for a header",
                         received);
    if (bytes[0] != 0 || bytes[1] & 0xe0 || !format_is_list(bytes[1] & FORMAT_BITS))
        return error_set(error, -EBADMSG,
                         "the reply is not a defect list: it starts with %02X %02X", bytes[0],
                         bytes[1]);

    bool twelve = header_size == LIST_HEADER_12;
    *header = (ListHeader){
        .lists = bytes[1] & (LIST_GROWN | LIST_PRIMARY),
        .format = (ListFormat)(bytes[1] & FORMAT_BITS),
        .generation = twelve ? sg_get_unaligned_be16(bytes + 2) : 0,
        .length = twelve ? sg_get_unaligned_be32(bytes + 4) : sg_get_unaligned_be16(bytes + 2),
    };
    return 0;
}

size_t list_believable_length(const uint8_t *descriptors, size_t length, ListFormat format) {
    unsigned size = format_descriptor_size(format);
    size_t whole = length - length % size;
    size_t believed = whole;
    while (believed > 0 && sg_all_zeros(descriptors + believed - size, (int)size))
        believed -= size;
    return believed == whole || believed == 0 ? believed : believed - size;
}

uint64_t list_decode_address(const uint8_t *descriptor, ListFormat format) {
    uint64_t address = sg_get_unaligned_be64(descriptor);
    if (!format_has_ranges(format))
        return address;
    uint32_t offset = address_offset(address) & EXTENDED_OFFSET_BITS;
    return address_make(address_cylinder(address), address_head(address),
                        offset == EXTENDED_OFFSET_BITS ? WHOLE_TRACK : offset);
}

static bool starts_range(const uint8_t *descriptor, ListFormat format) {
    return format_has_ranges(format) && descriptor[4] & RANGE_START_BIT;
}

int list_decode(const uint8_t *descriptors, size_t length, ListFormat format, DefectSet *set,
                Error *error) {
    unsigned size = format_descriptor_size(format);
    *set = (DefectSet){.format = format};
    if (length == 0)
        return 0;
    if (size == 0 || length % size != 0)
        return error_set(error, -EBADMSG, "%zu bytes are not a whole number of entries", length);

    set->items = xreallocarray(NULL, length / size, sizeof(Defect));
    for (size_t at = 0; at < length; at += size) {
        const uint8_t *descriptor = descriptors + at;
        uint64_t first =
            size == 4 ? sg_get_unaligned_be32(descriptor) : list_decode_address(descriptor, format);
        Defect defect = {first, first};
        if (starts_range(descriptor, format)) {
            at += size;
            if (at < length && !starts_range(descriptors + at, format))
                defect.last = list_decode_address(descriptors + at, format);
            if (!defect_is_valid_range(&defect)) {
                defect_set_free(set);
                return error_set(error, -EBADMSG, "the range at entry %zu is malformed", at / size);
            }
        }
        set->items[set->count++] = defect;
    }
    defect_set_normalise(set);
    return 0;
}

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
