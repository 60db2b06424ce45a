/* The kernel's block devices, by names such as "sda1", as sysfs has them. */
#pragma once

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
