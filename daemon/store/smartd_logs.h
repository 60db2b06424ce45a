/* Finds and reads a disk's attribute log in smartd's directory, at a bounded cost. */
#pragma once

#include "model/backdating.h"
#include "util/errands.h"

/* Returns true if it has filled `log`, which the caller frees in any case. If the disk has a log
 * that cannot be read, log->file names it, and `remark` gives the cause as for record_backdate().
 * `errands` keeps a file system that hangs from holding the caller. The rest is as for
 * smartd_log_parse(). */
bool smartd_logs_load(Errands *errands, const char *directory, const Identity *identity,
                      const Drive *drive, int64_t clock_lead, CountLog *log, Error *remark);
