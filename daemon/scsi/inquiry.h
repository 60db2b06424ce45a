/* Replies to INQUIRY. Each decoder returns false, and changes nothing, if the reply is not its
 * page. */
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
