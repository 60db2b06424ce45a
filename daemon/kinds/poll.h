/* What is the same in a poll of any kind of disk. */
#pragma once

#include "model/kind.h"
#include "model/record.h"

/* Has the drive's kind read the disk, over the first path that works. */
void poll_run(Poll *poll);
/* Frees what the poll holds, not the struct. */
void poll_clear(Poll *poll);

/* Whether a device without a list is a real disk all the same, whose loss someone must hear of. */
bool polls_found_real_disk(const DiskRecord *record);
