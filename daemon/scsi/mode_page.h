/* Replies to MODE SENSE (6). Each decoder returns false if the reply is not its page. */
#pragma once

#include "model/defect.h"

enum {
    MODE_PAGE_GEOMETRY = 0x04,
    MODE_PAGE_POWER = 0x1a,
};

bool mode_decode_geometry(const uint8_t *bytes, size_t received, Geometry *geometry);

/* The capacity in bytes by the reply's block descriptor, or 0 if it is not there or does not fit.
 */
int64_t mode_decode_capacity(const uint8_t *bytes, size_t received);

/* Seconds until the first standby timer runs out; 0 if none is enabled. */
bool mode_decode_standby_timer(const uint8_t *bytes, size_t received, uint32_t *seconds);
