#include "scsi/mode_page.h"

#include <scsi/sg_unaligned.h>

#include "scsi/inquiry.h"

/* Returns the page, which follows the header and the block descriptors, or NULL. Sets `length` to
 * how much of it arrived. */
static const uint8_t *find_page(const uint8_t *bytes, size_t received, uint8_t code,
                                size_t *length) {
    if (received < 4)
        return NULL;
    size_t total = MIN(received, bytes[0] + 1U);
    size_t start = 4U + bytes[3];
    if (start + 2 > total || (bytes[start] & 0x7f) != code)
        return NULL;
    *length = MIN(total - start, bytes[start + 1] + 2U);
    return bytes + start;
}

bool mode_decode_geometry(const uint8_t *bytes, size_t received, Geometry *geometry) {
    size_t length = 0;
    const uint8_t *page = find_page(bytes, received, MODE_PAGE_GEOMETRY, &length);
    if (!page || length < 6)
        return false;
    /* No drive has 255 heads. That number comes from BIOS-style translation. */
    *geometry = (Geometry){.heads = page[5] == 255 ? 0 : page[5],
                           .cylinders = sg_get_unaligned_be24(page + 2)};
    return true;
}

int64_t mode_decode_capacity(const uint8_t *bytes, size_t received) {
    if (received < 12 || bytes[0] < 11 || bytes[3] != 8)
        return 0;
    /* SCSI-2 gave the count three bytes. */
    uint32_t blocks = sg_get_unaligned_be32(bytes + 4);
    bool fits = blocks != UINT32_MAX && blocks != 0xffffff;
    return fits ? capacity_in_bytes(blocks, sg_get_unaligned_be24(bytes + 9)) : 0;
}

bool mode_decode_standby_timer(const uint8_t *bytes, size_t received, uint32_t *seconds) {
    static const struct {
        uint8_t flag_byte;
        uint8_t timer_offset;
    } timers[] = {{3, 8} /* standby_z */, {2, 20} /* standby_y */};

    size_t length = 0;
    const uint8_t *page = find_page(bytes, received, MODE_PAGE_POWER, &length);
    if (!page || length < 12)
        return false;
    *seconds = 0;
    for (size_t i = 0; i < COUNT_OF(timers); i++) {
        if (!(page[timers[i].flag_byte] & 0x01) || timers[i].timer_offset + 4U > length)
            continue;
        uint32_t tenths = sg_get_unaligned_be32(page + timers[i].timer_offset);
        uint32_t timer = MAX(tenths / 10, 1);
        *seconds = *seconds ? MIN(*seconds, timer) : timer;
    }
    return true;
}
