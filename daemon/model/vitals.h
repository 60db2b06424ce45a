/* What a drive says of itself beside its grown defect list. */
#pragma once

#include "model/defect.h"

#define UNKNOWN (-1)

typedef enum {
    PLACE_UNASKED,
    PLACE_KNOWN,
    PLACE_NONE, /* the drive was asked and gave no place */
} Placement;

enum {
    LISTED_AS_PENDING = 1, /* by the Pending Defects page */
    LISTED_BY_SCAN = 2,    /* by the Background Scan page */
};

/* A logical block that cannot be read and has not been reassigned. */
typedef struct {
    uint64_t block;
    uint64_t address; /* physical, in Vitals.pending_format, once the place is known */
    Placement placement;
    uint8_t listed;
} PendingBlock;

typedef enum {
    OPERATION_WRITE,
    OPERATION_READ,
    OPERATION_VERIFY,
    OPERATION_COUNT,
} Operation;

extern const char *const operation_names[OPERATION_COUNT];

/* One head's counts in Seagate's FARM log. Either may be UNKNOWN. */
typedef struct {
    int64_t reallocated;
    int64_t candidates;
} FarmHead;

/* Every signed number is UNKNOWN until the drive has given it. */
typedef struct {
    int64_t pending_claimed; /* the Pending Defects page's own count, which can exceed its list */
    int64_t pending_count;
    PendingBlock *pending; /* sorted by block */
    size_t pending_listed;
    ListFormat pending_format;

    int64_t prediction; /* ASC << 8 | ASCQ of the drive's failure prediction; 0 for none */
    bool out_of_spares;
    int64_t uncorrected[OPERATION_COUNT];
    int64_t minutes_since_format;
    FarmHead *farm;
    size_t farm_heads;
} Vitals;

Vitals vitals_unknown(void);
Vitals vitals_copy(const Vitals *vitals);
void vitals_free(Vitals *vitals);

/* Replaces the blocks that one page lists (`page` is a LISTED_ bit). Blocks that stay keep their
 * place, so each is translated once. `blocks` may be in any order and have repeats. */
void vitals_set_pending(Vitals *vitals, uint8_t page, const uint64_t *blocks, size_t count);

/* True if they differ in something that an alert or a translation depends on. */
bool vitals_differ(const Vitals *a, const Vitals *b);
