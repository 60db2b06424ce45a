/* Which of an ATA drive's sources each of its counts is taken from. */
#pragma once

#include "ata/session.h"

/* The question that reads this source of that count. */
AtaQuestion counts_question(AtaCount count, CountSource source);

/* Gives a source to each count that has none, if all that decides it has been read. */
void counts_choose_sources(AtaSession *ata);

/* True if counts_compare_sources() would give a count another source. */
bool counts_have_better_source(const AtaSession *ata);

/* Moves each count to a source that counts where its own does not, and notes what each holds. */
void counts_compare_sources(AtaSession *ata);

/* Takes the counts of unreadable sectors and of errors that were found into the report. */
void counts_update_report(AtaSession *ata);
