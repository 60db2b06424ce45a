/* The kinds of disk that there are. */
#pragma once

#include "model/kind.h"

const DiskKind *kind_for(const Path *path);
/* NULL for a name that is no kind's. A state file that names none is of the last. */
const DiskKind *kind_named(const char *name);
/* True if the command is on the allow-list of any. */
bool kinds_allow(const ScsiCommand *command);
/* Why this device has no defects to watch, if that is known without asking it; else NULL. */
const char *kinds_why_never_asked(const Path *path);
