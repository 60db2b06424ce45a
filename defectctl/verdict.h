/* Prints the daemon's assessment of a disk. It decides nothing. */
#pragma once

#include "rules/assessment_status.h"
#include "screen.h"

/* URGENCY_UNKNOWN for a word that this defectctl does not know. */
Urgency verdict_urgency(json_object *disk);
Style verdict_style(json_object *disk);
/* False if none of the disks is there with a list to watch, or an alert. */
bool verdict_any_watched(json_object *disks);
/* How many are RAID volumes whose disks are not watched. */
size_t verdict_hidden(json_object *disks);

/* "nas1 has 6 disks: 1 critical, 2 warning, 3 fine", for the caller to free. */
char *verdict_tally(json_object *list);
/* Why the disk has its status: the worst alert's evidence, or how it is watched. */
const char *verdict_cause(json_object *disk);

/* "CRITICAL nas1 slot 2: head 2 failing, replace now", as the subject of a message has it. */
void verdict_print_subject(json_object *disk, const char *host);
/* That line, which disk it is, what to do, and all that is wrong with it. */
void verdict_print(json_object *disk, const char *host, size_t most_alerts);
