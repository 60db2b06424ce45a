/* Which disks a glob from the configuration means. */
#pragma once

#include "config/config.h"
#include "model/record.h"
#include "model/source.h"

/* A glob, in any letter case, on the disk's id, WWN, serial or model, or on the node of any of its
 * paths, with or without /dev/. A link such as /dev/disk/by-id/... stands for its node. */
bool match_disk(const char *glob, const DiskRecord *record, const Path *paths, size_t count);

/* Whether the glob matches the device behind any one of these paths. */
bool match_any_path(const char *glob, const Path *paths, size_t count);

/* The patterns that name the disk, for its record's `named_by`; the caller frees them. A dying disk
 * loses its links and its node, so a pattern that once matched it goes on naming it: while the disk
 * is gone, and while the pattern matches none of `all_paths`, which are those of every device. */
Words config_patterns_naming(const Config *config, const DiskRecord *record, const Path *paths,
                             size_t count, const Path *all_paths, size_t all_count);
/* As match_disk(), but also true for a pattern in the record's `named_by`. */
bool match_names(const char *glob, const DiskRecord *record, const Path *paths, size_t count);

/* `paths` are those that the disk has now; it may have none. */
bool config_excludes(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count);
Limits config_limits(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count);
