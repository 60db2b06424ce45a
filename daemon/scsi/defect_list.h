/* The reply to READ DEFECT DATA, (10) and (12). */
#pragma once

#include "model/drive_report.h"

#define LIST_HEADER_10 4U
#define LIST_HEADER_12 8U

typedef struct {
    uint8_t lists; /* LIST_GROWN and LIST_PRIMARY, as the drive set them */
    ListFormat format;
    uint16_t generation; /* rises with each change of the list; 0 if the drive keeps none */
    uint32_t length;     /* bytes from the requested index to the end of the list */
} ListHeader;

/* Fails with -EBADMSG on what cannot be a header, such as a stale buffer. */
int list_header_decode(const uint8_t *bytes, size_t received, unsigned header_size,
                       ListHeader *header, Error *error);

/* How many of `length` bytes of descriptors can be believed when the driver may have filled a
 * short transfer with zeros. That is all of them, unless the last descriptor is zero: then it is
 * those before the run of zeros, less one more that may have been cut in two. */
size_t list_believable_length(const uint8_t *descriptors, size_t length, ListFormat format);

/* Decodes a whole list into a normalised set. Fails with -EBADMSG on a malformed range. */
int list_decode(const uint8_t *descriptors, size_t length, ListFormat format, DefectSet *set,
                Error *error);

/* One 8-byte descriptor of a physical format as an address, without its range bit. */
uint64_t list_decode_address(const uint8_t *descriptor, ListFormat format);

/* Whether the page below, once translate_decode() has taken it, says that the place is a spare
 * sector. */
static inline bool translation_is_spare(const uint8_t *bytes) {
    return bytes[5] & 0x40;
}

/* The Translate Address Input page. PLACE_KNOWN with its first address; PLACE_NONE if the block has
 * no place of its own; PLACE_UNASKED if the reply is not to our question, as when another program
 * got between. */
Placement translate_decode(const uint8_t *bytes, size_t received, ListFormat supplied,
                           ListFormat wanted, uint64_t *address);
