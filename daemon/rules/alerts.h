/* The life of an alert: it is announced when it starts, worsens or ends, and does not flap. */
#pragma once

#include "rules/rules.h"

#define WORSE_THAN_ACKNOWLEDGED ", worse than when acknowledged"

/* Updates the record's alerts and adds their events. `fresh` has the FIGURE_ bits of what was just
 * read: only that, or a change of its limits, ends or eases an alert. */
void alerts_update(DiskRecord *record, const Limits *limits, unsigned fresh, int64_t now);

/* Quiets the alerts that fire now until there is new evidence for them, and returns how many there
 * were. */
unsigned alerts_acknowledge(DiskRecord *record, int64_t now);
/* Undoes that, and announces each alert again. */
unsigned alerts_unacknowledge(DiskRecord *record, int64_t now);

/* Ends every alert, for a disk that is gone for good. */
void alerts_close(DiskRecord *record, int64_t now);

/* Ends every alert of a disk that was replaced, but keeps them in case it comes back. */
void alerts_shelve(DiskRecord *record, int64_t now);
/* Restores and announces those, if there are any. */
void alerts_unshelve(DiskRecord *record, int64_t now);

/* Announces an alert that fires once more. `why` follows its severity, as in ", and now ...". */
void alerts_repeat(DiskRecord *record, Rule rule, const char *why, int64_t now);
