/* The kinds of disk that there are, and what is the same in a poll of any. */
#pragma once

#include "model/kind.h"

const DiskKind *kind_for(const Path *path);
/* NULL for a name that is no kind's. A state file that names none is of the last. */
const DiskKind *kind_named(const char *name);
/* True if the command is on the allow-list of any. */
bool kinds_allow(const ScsiCommand *command);

/* Has the drive's kind read the disk, over the first path that works. */
void poll_run(Poll *poll);
/* Frees what the poll holds, not the struct. */
void poll_clear(Poll *poll);
