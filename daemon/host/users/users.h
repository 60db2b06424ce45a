/* Finds the users of this machine's disks. A user is anything that keeps data on a disk: an md
 * array, a ZFS or btrfs pool, an LVM group, a Ceph OSD, a mount or swap. The facts come from sysfs,
 * udev's database and the mount table, so no disk is read. */
#pragma once

#include "model/source.h"

/* Implements Source.find_users(): fills in the `usage` of each question, and adds every md array of
 * the machine to `arrays`. */
void users_find(UsersQuestion *questions, size_t count, MdArrays *arrays);
