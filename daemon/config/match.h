/* Which disks a glob from the configuration means. */
#pragma once

#include "config/config.h"
#include "model/record.h"
#include "model/source.h"

/* A glob, in any letter case, on the disk's id, WWN, serial or model, or on the node of any of its
 * paths, with or without /dev/. A link such as /dev/disk/by-id/... stands for its node. */
bool match_disk(const char *glob, const DiskRecord *record, const Path *paths, size_t count);

/* `paths` are those that the disk has now; it may have none. */
bool config_excludes(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count);
Limits config_limits(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count);
