/* Which of an ATA drive's sources each of its counts is taken from. */
#pragma once

#include "ata/visit.h"

/* The question that reads this source of that count. */
AtaQuestion question_of(AtaCount count, CountSource source);

/* Gives a source to each count that has none, if all that decides it has been read. */
void choose_sources(AtaVisit *visit);

/* True if compare_sources() would give a count another source. */
bool has_better_source(const AtaVisit *visit);

/* Moves each count to a source that counts where its own does not, and notes what each holds. */
void compare_sources(AtaVisit *visit);

/* Takes the counts of unreadable sectors and of errors that were found into the report. */
void take_counts(AtaVisit *visit);
