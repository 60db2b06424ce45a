/* The part of a poll that is the same for every kind of disk. */
#pragma once

#include "model/kind.h"
#include "model/record.h"

/* Reads the disk with its kind's reader, over the first path that works, and fills in
 * `poll->reading`. */
void poll_run(Poll *poll);
/* Frees what the poll holds, but not the struct itself. */
void poll_clear(Poll *poll);

/* Returns true if a device that gives no defects is nevertheless a real disk, so that its
 * disappearance must be reported. */
bool polls_show_real_disk(const DiskRecord *record);
