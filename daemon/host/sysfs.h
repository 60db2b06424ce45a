/* Lists the SCSI disks that the kernel knows, from the data that it has cached in sysfs. Nothing
 * here sends a command to a disk. */
#pragma once

#include "model/source.h"

/* Appends a Path for each SCSI device that is a disk, with ARRAY_PUSH(). A disk with neither an sg
 * nor an sd node gets no path, and is counted in `*nodeless`. Returns 0 or a negative errno. */
int sysfs_scan(Path **paths, size_t *count, size_t *nodeless);

/* These implement Source.suspended(), Source.suspend_after() and Source.io_count(). */
bool sysfs_suspended(const Path *path);
uint32_t sysfs_suspend_after(const Path *path);
uint64_t sysfs_io_count(const Path *path);
