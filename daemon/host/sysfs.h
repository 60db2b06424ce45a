/* The SCSI disks that the kernel knows, from what it has cached. Sends no command. */
#pragma once

#include "model/source.h"

/* Appends a path for each SCSI device that is a disk, with ARRAY_PUSH(). `nodeless` counts the
 * disks that have neither an sg nor an sd node. */
int sysfs_scan(Path **paths, size_t *count, size_t *nodeless);

/* As the Source functions of the same names. */
bool sysfs_suspended(const Path *path);
uint32_t sysfs_suspend_after(const Path *path);
uint64_t sysfs_io_count(const Path *path);
