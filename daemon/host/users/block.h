/* Reads what the kernel shows of block devices: their attributes in sysfs, the mount table and the
 * swap devices. A device is given by its kernel name, such as "sda1". */
#pragma once

#include "util/buffer.h"
#include "util/words.h"

typedef struct {
    char text[256];
} Attribute;

/* Returns the first line of a file under /sys/class/block/DEVICE, or "" if it cannot be read.
 * `format` and its arguments give the file's relative path. */
Attribute block_attribute(const char *device, const char *format, ...) PRINTF_LIKE(2, 3);

/* Appends the names that start with `prefix` in the directory /sys/class/block/DEVICE/BELOW. */
void block_list(Words *names, const char *device, const char *below, const char *prefix);

/* Appends the devices that `device` is built on: the disk of a partition, or the devices under a
 * mapping. */
void block_list_below(Words *names, const char *device);

#define SWAPS_FILE "/proc/swaps"

typedef struct {
    const char *number; /* The device's number, as in "8:1". */
    const char *root;   /* The directory within the file system that is mounted. */
    const char *point;
    const char *type;
    const char *source;
} Mount;

typedef struct {
    Buffer text; /* The text of the table, which the strings of each Mount point into. */
    Mount *mounts;
    size_t count;
    Words swaps; /* The kernel names of the devices that are in use as swap. */
} MountTable;

/* Opens the mount table. Returns a descriptor for the caller to close, or a negative number. */
int mounts_open(void);

/* Reads the mount table, and returns no mounts if that fails. It leaves out a mount that shows only
 * part of a file system, as a bind mount may. Of several mounts of one file system or btrfs
 * subvolume, it keeps the first. */
MountTable mounts_read(void);
void mounts_free(MountTable *table);
