/* Decodes the replies to READ DEFECT DATA (10) and (12), and the Translate Address page. */
#pragma once

#include "model/drive_report.h"

#define LIST_HEADER_10 4U
#define LIST_HEADER_12 8U

typedef struct {
    uint8_t lists; /* The bits LIST_GROWN and LIST_PRIMARY, as the drive set them. */
    ListFormat format;
    /* It rises with each change of the list, or is 0 if the drive keeps none. */
    uint16_t generation;
    uint32_t length; /* The bytes from the requested index to the end of the list. */
} ListHeader;

/* Fails with -EBADMSG if the bytes cannot be a header, as when they come from a stale buffer. */
int list_header_decode(const uint8_t *bytes, size_t received, unsigned header_size,
                       ListHeader *header, Error *error);

/* Returns how many of the `length` bytes can be trusted, given that the driver may have padded a
 * short transfer with zeros. Descriptors of zeros at the end are dropped. So is the descriptor
 * before them, because it may have been cut in two. */
size_t list_believable_length(const uint8_t *descriptors, size_t length, ListFormat format);

/* Decodes a whole list into a normalised set. Fails with -EBADMSG on a malformed range. */
int list_decode(const uint8_t *descriptors, size_t length, ListFormat format, DefectSet *set,
                Error *error);

/* Returns the address in one 8-byte descriptor of a physical format, without its range bit. */
uint64_t list_decode_address(const uint8_t *descriptor, ListFormat format);

/* Returns true if a Translate Address page says that the block lies on a spare sector.
 * translate_decode() must have accepted the page first. */
static inline bool translation_is_spare(const uint8_t *bytes) {
    return bytes[5] & 0x40;
}

/* Decodes the Translate Address Input page. Returns PLACE_KNOWN and sets `address` to the page's
 * first address, or returns PLACE_NONE if the block has no place of its own. Returns PLACE_UNASKED
 * if the page answers a different request, such as another program's. */
Placement translate_decode(const uint8_t *bytes, size_t received, ListFormat supplied,
                           ListFormat wanted, uint64_t *address);
