/* Replies to INQUIRY and READ CAPACITY. Each decoder of a page returns false, and changes nothing,
 * if the reply is not that page. */
#pragma once

#include "model/identity.h"

enum {
    VPD_SERIAL = 0x80,
    VPD_IDENTIFIERS = 0x83,
};

/* True for the peripheral device types that can have a defect list. */
static inline bool device_type_is_disk(unsigned type) {
    return type == 0x00 || type == 0x14; /* direct access; host-managed zoned */
}

/* Vendor, model and firmware. False too for a device that is not a disk. */
bool inquiry_decode_standard(const uint8_t *bytes, size_t received, Identity *identity);

bool inquiry_decode_serial(const uint8_t *bytes, size_t received, Identity *identity);

/* The logical unit's NAA or EUI name, chosen and spelt as the kernel's `wwid` has it. */
bool inquiry_decode_wwid(const uint8_t *bytes, size_t received, Identity *identity);

/* 0 unless a disk could have that many blocks of that size. */
int64_t capacity_in_bytes(uint64_t blocks, uint32_t block_size);

/* The bytes by a reply to READ CAPACITY (16), or 0. */
int64_t capacity_decode(const uint8_t *bytes, size_t received);
