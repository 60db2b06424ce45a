/* The short form of an event, for the lists of events on a disk's page and in defectctl. */
#pragma once

#include "model/disk.h"

/* Returns the event's text without its advice. For a verdict it returns only the status and the
 * headline. The full text is made to be read alone, so it repeats alerts and advice that would
 * clutter a list. The caller frees the result. */
char *event_summary(const Disk *disk, const Event *event);
