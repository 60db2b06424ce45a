/* Linux software RAID, as sysfs describes it. */
#pragma once

#include "host/users/block.h"
#include "model/source.h"

bool md_is_array(const char *device);
/* True for a container of firmware RAID, which is no array; those within it hold the disks too. */
bool md_is_container(const char *array);

/* Adds every array of the machine. `disks` tell which block devices are watched disks. */
void md_read_arrays(MdArrays *arrays, const UsersQuestion *disks, size_t disk_count);

/* The array as a user of the disk that the block devices `own` lie on. */
DiskUser md_user(const char *array, const Words *own);

/* The running array with this UUID, or "". */
Attribute md_with_uuid(const char *uuid);
