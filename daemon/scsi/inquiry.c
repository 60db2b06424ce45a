#include "scsi/inquiry.h"

#include <scsi/sg_unaligned.h>
#include <stdio.h>

#include "util/text.h"

bool inquiry_decode_standard(const uint8_t *bytes, size_t received, Identity *identity) {
    if (received < 36 || !device_type_is_disk(bytes[0]) || bytes[4] < 31)
        return false;
    text_from_device(identity->vendor, sizeof(identity->vendor), bytes + 8, 8);
    text_from_device(identity->model, sizeof(identity->model), bytes + 16, 16);
    text_from_device(identity->firmware, sizeof(identity->firmware), bytes + 32, 4);
    return true;
}

/* Returns how many bytes of the page arrived, with its header, or 0 if the reply is another
 * page. */
static size_t vpd_length(const uint8_t *bytes, size_t received, uint8_t page) {
    if (received < 4 || bytes[1] != page)
        return 0;
    return MIN(received, 4U + sg_get_unaligned_be16(bytes + 2));
}

bool inquiry_decode_serial(const uint8_t *bytes, size_t received, Identity *identity) {
    size_t length = vpd_length(bytes, received, VPD_SERIAL);
    if (length == 0)
        return false;
    text_from_device(identity->serial, sizeof(identity->serial), bytes + 4, length - 4);
    return true;
}

enum {
    DESIGNATOR_EUI = 2,
    DESIGNATOR_NAA = 3
};

/* Ranks designators as the kernel's designator_prio() does. Returns 0 for one that is of no use
 * here. */
static unsigned designator_rank(const uint8_t *descriptor) {
    unsigned association = descriptor[1] >> 4 & 0x03;
    unsigned type = descriptor[1] & 0x0f;
    unsigned size = descriptor[3];
    if (association != 0)
        return 0;
    if (type == DESIGNATOR_EUI)
        return size == 16 ? 7 : size == 12 ? 6 : size == 8 ? 3 : 0;
    if (type != DESIGNATOR_NAA || (size != 8 && size != 16))
        return 0;
    static const uint8_t by_naa_format[16] = {[6] = 8, [5] = 5, [4] = 4, [3] = 1, [2] = 1};
    return by_naa_format[descriptor[4] >> 4];
}

bool inquiry_decode_wwid(const uint8_t *bytes, size_t received, Identity *identity) {
    size_t length = vpd_length(bytes, received, VPD_IDENTIFIERS);
    const uint8_t *best = NULL;
    for (size_t at = 4; at + 4 <= length && at + 4 + bytes[at + 3] <= length;
         at += 4U + bytes[at + 3])
        if (designator_rank(bytes + at) > (best ? designator_rank(best) : 0))
            best = bytes + at;
    if (!best)
        return false;

    TEXT_COPY(identity->wwid, (best[1] & 0x0f) == DESIGNATOR_NAA ? "naa." : "eui.");
    for (size_t i = 0; i < best[3]; i++)
        snprintf(identity->wwid + 4 + 2 * i, 3, "%02x", best[4 + i]);
    return true;
}

int64_t capacity_in_bytes(uint64_t blocks, uint32_t block_size) {
    bool plausible =
        blocks > 1 && blocks < UINT64_C(1) << 44 && block_size >= 256 && block_size <= 1U << 16;
    return plausible ? (int64_t)(blocks * block_size) : 0;
}

int64_t capacity_decode(const uint8_t *bytes, size_t received) {
    return received < 12 ? 0
                         : capacity_in_bytes(sg_get_unaligned_be64(bytes) + 1,
                                             sg_get_unaligned_be32(bytes + 8));
}
