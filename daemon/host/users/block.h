/* The kernel's block devices, by names such as "sda1", as sysfs has them. */
#pragma once

#include "util/buffer.h"
#include "util/words.h"

typedef struct {
    char text[256];
} Attribute;

/* The first line of the file below /sys/class/block/DEVICE; empty if there is none. */
Attribute block_attribute(const char *device, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds the names in the directory /sys/class/block/DEVICE/BELOW that start with `prefix`. */
void block_list(Words *names, const char *device, const char *below, const char *prefix);

/* Adds the devices that it is made of: the disk of a partition, or those below a mapping. */
void block_list_below(Words *names, const char *device);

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
