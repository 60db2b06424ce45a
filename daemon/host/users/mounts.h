/* The mount table, less the mounts that only show part of another, as bind mounts do. */
#pragma once

#include "util/buffer.h"
#include "util/words.h"

#define SWAPS_FILE "/proc/swaps"

typedef struct {
    const char *number; /* of its device, as in "8:1" */
    const char *root;
    const char *point;
    const char *type;
    const char *source;
} Mount;

typedef struct {
    Buffer text; /* which the mounts point into */
    Mount *mounts;
    size_t count;
    Words swaps; /* the kernel's names of the devices that it swaps to */
} MountTable;

/* A new descriptor of the table, or a negative number. */
int mounts_open(void);

/* Empty if it cannot be read. Of several mounts of one thing, it has the first. */
MountTable mounts_read(void);
void mounts_free(MountTable *table);
