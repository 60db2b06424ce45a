/* The table of the kinds of disk, and the choice of one for a device. */
#pragma once

#include "model/kind.h"

const DiskKind *kind_for(const Path *path);
/* Returns NULL if no kind has that name. A `name` of NULL gives the SCSI kind, for state files that
 * name none. */
const DiskKind *kind_named(const char *name);
/* Returns true if the command is on the allow-list of any kind. */
bool kinds_allow(const ScsiCommand *command);
/* Returns why this device has no defects to watch, or NULL if only a poll can tell. */
const char *kinds_why_never_asked(const Path *path);
