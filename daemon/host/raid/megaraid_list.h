/* A MegaRAID controller's list of its physical devices: the driver's struct MR_PD_LIST. Pure. */
#pragma once

#include "util/base.h"

#define MEGARAID_DEVICES_MAX 1024
#define MEGARAID_LIST_SIZE (8 + 24 * MEGARAID_DEVICES_MAX)

/* A command names its target in one byte, so a higher id would reach another device. */
#define MEGARAID_ID_MAX 255
#define MEGARAID_NO_ENCLOSURE 0xffff

typedef struct {
    uint16_t id;
    uint16_t enclosure;
    uint8_t slot;
    uint64_t sas_address; /* changes with the drive, which an id need not */
} MegaraidDisk;

/* The devices that are disks, in an array for the caller to free. -EBADMSG if it is no list. */
int megaraid_list_decode(const uint8_t *bytes, size_t length, MegaraidDisk **disks, size_t *count);
