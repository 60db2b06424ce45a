/* Decides which disks the globs in the settings refer to, and so whether a disk is watched and
 * which limits apply to it.
 *
 * In each function, `paths` are the `count` paths that the disk has now. A missing disk has
 * none. */
#pragma once

#include "config/config.h"
#include "model/record.h"
#include "model/source.h"

/* True if the glob matches the disk's id, WWN, serial or model, or the device name of any of its
 * paths, with or without /dev/. Letter case is ignored. A link such as /dev/disk/by-id/... stands
 * for the device that it points to. */
bool match_disk(const char *glob, const DiskRecord *record, const Path *paths, size_t count);

/* True if the glob matches the device behind any of these paths, which may be those of many
 * disks. */
bool match_any_path(const char *glob, const Path *paths, size_t count);

/* Returns the globs in the settings that refer to this disk, to be stored as its record's
 * `named_by`. The caller frees them.
 *
 * A dying disk loses its links and its device name, but should keep its settings. So a glob that
 * once matched the disk still refers to it while the disk is missing, or while the glob matches no
 * other device. `all_paths` are the paths of every device. */
Words config_patterns_naming(const Config *config, const DiskRecord *record, const Path *paths,
                             size_t count, const Path *all_paths, size_t all_count);
/* Like match_disk(), but also true for a glob in the record's `named_by`. */
bool match_names(const char *glob, const DiskRecord *record, const Path *paths, size_t count);

/* True if `include`, `exclude` or the switch for its kind says that the disk is not to be
 * watched. */
bool config_excludes(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count);
/* Returns the limits under [alerts], overridden by each matching [disk] section in turn. */
Limits config_limits(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count);
