/* Carries out the fresh looks that views ask for with look_ask(). A look finds the disks and their
 * users again, and polls the members of the md arrays in question. It wakes no disk. */
#pragma once

#include "monitor/disks.h"

/* Begins or ends a look. Returns the uptime at which to call again, or NEVER. */
int64_t looking_catch_up(Monitor *monitor);
