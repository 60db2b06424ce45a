/* Keeps track of what uses each disk, and of the machine's md arrays. */
#pragma once

#include "monitor/disks.h"

/* Asks the source again, if it has announced a change or an interval has passed. */
void usage_catch_up(Monitor *monitor);
