/* Prints the daemon's assessment of a disk. Nothing here judges a disk itself. */
#pragma once

#include "rules/assessment_status.h"
#include "screen.h"

/* Returns URGENCY_UNKNOWN if the daemon uses a word that this defectctl does not know. */
Urgency verdict_urgency(json_object *disk);
Style verdict_style(json_object *disk);
/* Returns false if every disk is either replaced or has no list to watch, or if there is no
 * disk. */
bool verdict_any_watched(json_object *disks);
/* Returns the number of RAID volumes whose disks are not watched. */
size_t verdict_hidden(json_object *disks);

/* Returns a text such as "nas1 has 6 disks: 1 critical, 2 warning, 3 fine". The caller frees it. */
char *verdict_tally(json_object *list);
/* Returns why the disk has its status: the evidence of its worst alert, or what keeps it from being
 * read. */
const char *verdict_cause(json_object *disk);

/* Prints a line such as "CRITICAL nas1 slot 2: head 2 failing, replace now". */
void verdict_print_subject(json_object *disk, const char *host);
/* Prints that line, the disk's identity, the advice, and the evidence of up to `most_alerts`
 * alerts. */
void verdict_print(json_object *disk, const char *host, size_t most_alerts);
