/* Reads Linux software RAID (md) arrays from sysfs: their level, their members, and what each
 * member is stored on. */
#pragma once

#include "host/users/block.h"
#include "model/source.h"

bool md_is_array(const char *device);
/* True for a firmware RAID container, such as Intel's IMSM. A container is not a real array, and
 * the arrays inside it list the same disks as their own members. */
bool md_is_container(const char *array);

/* Adds every md array of the machine to `arrays`. `disks` are the watched disks, so that a member
 * can be traced to the id of its disk. */
void md_read_arrays(MdArrays *arrays, const UsersQuestion *disks, size_t disk_count);

/* Describes how the array uses one disk. `own` holds the names of the block devices on that disk,
 * such as its partitions. */
DiskUser md_user(const char *array, const Words *own);

/* Returns the name of the running array with this UUID, or "" if there is none. */
Attribute md_with_uuid(const char *uuid);
