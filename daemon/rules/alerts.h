/* Starts, updates and ends the alerts of a disk. An alert gets an event when it starts, worsens or
 * ends, and not at every poll. */
#pragma once

#include "rules/rules.h"

/* Follows the severity or status in the text of an event. */
#define WORSE_THAN_ACKNOWLEDGED ", worse than when acknowledged"

/* Updates the record's alerts and adds their events. `fresh` has the FIGURE_ bits of what was just
 * read. An alert ends or drops in severity only if its figures are among those, or if its limits
 * have changed. */
void alerts_update(DiskRecord *record, const Limits *limits, unsigned fresh, int64_t now);

/* Acknowledges the open alerts until there is new evidence. Returns how many there were. */
unsigned alerts_acknowledge(DiskRecord *record, int64_t now);
/* Reopens the acknowledged alerts and announces each again. Returns how many there were. */
unsigned alerts_unacknowledge(DiskRecord *record, int64_t now);

/* Ends every alert, for a disk that is gone for good. */
void alerts_close(DiskRecord *record, int64_t now);

/* Ends every alert of a disk that was replaced, but keeps them in case it comes back. */
void alerts_shelve(DiskRecord *record, int64_t now);
/* Restores the alerts that alerts_shelve() kept, if any, and announces the open ones. */
void alerts_unshelve(DiskRecord *record, int64_t now);

/* Announces a firing alert again. `why` follows the severity: ", and no longer safe to pull". */
void alerts_repeat(DiskRecord *record, Rule rule, const char *why, int64_t now);
