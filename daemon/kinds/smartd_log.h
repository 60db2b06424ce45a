/* The format of smartd's attribute logs, for each kind of disk. docs/reference/state.md describes
 * it. Pure, except that dates are taken in the machine's time zone. */
#pragma once

#include "model/backdating.h"

/* A pattern for fnmatch() that the name of the disk's log matches, for the caller to free. NULL if
 * smartd can have no log that is of this disk alone. */
char *smartd_log_pattern(const Identity *identity, const Drive *drive);

/* Adds the lines of `text` to `log`, with `clock_lead` seconds added to each date. The drive must
 * have been polled by this process, since that decides what its raw values mean. */
void smartd_log_parse(const char *text, size_t length, const Drive *drive, int64_t clock_lead,
                      CountLog *log);
