/* Parses smartd's attribute logs, which docs/reference/state.md describes. It does no I/O, but
 * reads dates in the machine's time zone. */
#pragma once

#include "model/backdating.h"

/* Returns an fnmatch() pattern for the name of the disk's log, which the caller frees. Returns NULL
 * if smartd cannot have a log for this disk alone. */
char *smartd_log_pattern(const Identity *identity, const Drive *drive);

/* Adds the lines of `text` to `log`, with `clock_lead` seconds added to each date. This process
 * must have polled the drive, because the poll learns what the drive's raw values mean. */
void smartd_log_parse(const char *text, size_t length, const Drive *drive, int64_t clock_lead,
                      CountLog *log);
