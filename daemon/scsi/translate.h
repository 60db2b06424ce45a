/* The Translate Address Input diagnostic page. */
#pragma once

#include "model/drive_report.h"

/* PLACE_KNOWN with the first address of the reply; PLACE_NONE if the block has no place of its
 * own; PLACE_UNASKED if the reply is not to our question, as when another program got between. */
Placement translate_decode(const uint8_t *bytes, size_t received, ListFormat supplied,
                           ListFormat wanted, uint64_t *address);
