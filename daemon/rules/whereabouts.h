/* On which head most of what a rule counts lies, whether the cause is the head or a scratch. */
#pragma once

#include "model/record.h"
#include "util/buffer.h"

typedef enum {
    OF_ALL_DEFECTS,
    OF_NEW_DEFECTS, /* in the 30 days before the last read */
    OF_PENDING_BLOCKS,
} Counted;

/* Appends ", 11 of them on head 2" or the like, and returns that head; UNKNOWN if none has over
 * half of the `count`. `held`, the head named so far, stays down to two fifths. */
int add_whereabouts(Buffer *text, const DiskRecord *record, Counted what, uint64_t count, int held);
