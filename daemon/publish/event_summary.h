/* An event as one item of a list. A message must stand alone, so each verdict repeats the disk's
 * alerts and each alert its advice. In a list that only hides what happened. */
#pragma once

#include "model/disk.h"

/* The event's text without its advice; of a verdict, its status and headline. The caller frees it.
 */
char *event_summary(const Disk *disk, const Event *event);
