/* Decodes the replies to INQUIRY and READ CAPACITY. The decoder of a page returns false, and
 * changes nothing, if the reply is not that page. */
#pragma once

#include "model/identity.h"

enum {
    VPD_SERIAL = 0x80,
    VPD_IDENTIFIERS = 0x83,
};

/* Returns true for the device types that can have a defect list: direct access (00h) and
 * host-managed zoned (14h). */
static inline bool device_type_is_disk(unsigned type) {
    return type == 0x00 || type == 0x14;
}

/* Sets the vendor, model and firmware. It also returns false for a device that is not a disk. */
bool inquiry_decode_standard(const uint8_t *bytes, size_t received, Identity *identity);

bool inquiry_decode_serial(const uint8_t *bytes, size_t received, Identity *identity);

/* Sets the logical unit's NAA or EUI name, chosen and spelt as in the kernel's `wwid` attribute. */
bool inquiry_decode_wwid(const uint8_t *bytes, size_t received, Identity *identity);

/* Returns 0 if no disk could have that many blocks of that size. */
int64_t capacity_in_bytes(uint64_t blocks, uint32_t block_size);

/* Returns the capacity in bytes from a reply to READ CAPACITY (16), or 0 if the reply is
 * unusable. */
int64_t capacity_decode(const uint8_t *bytes, size_t received);
