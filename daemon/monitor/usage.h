/* Keeps what is on each disk current, and has alerts say what pulling the disk would do. */
#pragma once

#include "monitor/disks.h"

/* Asks the source again, if it has announced a change or an interval has passed. */
void usage_catch_up(Monitor *monitor);

/* Adds to the text of each alert after event number `last`. Needs the lock. */
void usage_explain_alerts(const Monitor *monitor, Disk *disk, uint64_t last);
