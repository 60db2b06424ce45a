/* An ATA drive can give each of its counts in several places: a SMART attribute, a statistic or a
 * log. This chooses one source for each count, and puts the counts into the report. */
#pragma once

#include "ata/session.h"

/* Returns the question that reads `count` from `source`. */
AtaQuestion counts_question(AtaCount count, CountSource source);

/* Chooses a source for each count that has none, once enough has been read to decide. */
void counts_choose_sources(AtaSession *ata);

/* Returns true if counts_compare_sources() would give a count another source. */
bool counts_have_better_source(const AtaSession *ata);

/* Switches a count to another source if that one has risen and the chosen one has not kept up. It
 * remembers the value of each source for the next comparison. */
void counts_compare_sources(AtaSession *ata);

/* Puts the counts of unreadable sectors and of uncorrected errors from `ata->found` into the
 * report. */
void counts_update_report(AtaSession *ata);
