/* What is the same in a poll of any kind of disk. */
#pragma once

#include "model/kind.h"

/* Has the drive's kind read the disk, over the first path that works. */
void poll_run(Poll *poll);
/* Frees what the poll holds, not the struct. */
void poll_clear(Poll *poll);
