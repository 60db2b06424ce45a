/* How far a Linux software RAID array depends on some of its members. */
#pragma once

#include "host/users/block.h"
#include "model/usage.h"

/* `pulled` names the block devices that would go, members or not. */
Reliance md_reliance(const char *array, const Words *pulled);

/* True for a container of firmware RAID, which is no array; those within it hold the disks too. */
bool md_is_container(const char *array);

/* The running array with this UUID, or "". */
Attribute md_with_uuid(const char *uuid);
