/* Finds and reads a disk's attribute log in smartd's directory, at a bounded cost. */
#pragma once

#include "model/backdating.h"
#include "util/errands.h"

/* Returns true if it has filled `log`. The caller frees `log` in either case. If the disk has a log
 * that cannot be read, log->file names it, and `remark` gives the cause as in record_backdate().
 * The read runs on `errands`, so that a file system that hangs does not block the caller.
 * smartd_log_parse() describes the other arguments. */
bool smartd_logs_load(Errands *errands, const char *directory, const Identity *identity,
                      const Drive *drive, int64_t clock_lead, CountLog *log, Error *remark);
