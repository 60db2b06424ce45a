/* Decodes the replies to MODE SENSE (6). A decoder returns false if the reply is not its page. */
#pragma once

#include "model/defect.h"

enum {
    MODE_PAGE_GEOMETRY = 0x04,
    MODE_PAGE_POWER = 0x1a,
};

bool mode_decode_geometry(const uint8_t *bytes, size_t received, Geometry *geometry);

/* Returns the capacity in bytes from the reply's block descriptor. Returns 0 if there is no
 * descriptor, or if the drive is too large for it. */
int64_t mode_decode_capacity(const uint8_t *bytes, size_t received);

/* Sets `seconds` to the shortest standby timer that is enabled, or to 0 if none is. */
bool mode_decode_standby_timer(const uint8_t *bytes, size_t received, uint32_t *seconds);
