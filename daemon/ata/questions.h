/* What an ATA drive is asked, and how often. Only what its IDENTIFY data and its directory offer is
 * asked for. A failure loses only that answer, and only until it is asked for again. */
#pragma once

#include "ata/visit.h"

/* Answers go into the report, but counts into `found`. */
Outcome ask_question(AtaVisit *visit, AtaQuestion question);

/* Of those not yet in `asked`: what the depth holds, what was never asked, and what is due to be
 * asked again. */
void ask_questions(AtaVisit *visit, Depth depth);

/* True if the drive itself has said that it does not offer this. */
bool is_lacking(const AtaVisit *visit, AtaQuestion question);

/* False if the drive lacks it, or has failed it for hours and never answered. */
bool may_be_answered(const AtaVisit *visit, AtaQuestion question);

/* True if neither error log is being read. */
bool error_log_is_cut_off(const AtaVisit *visit);

/* The FIGURE_ bits of what the drive has stopped giving, its counts aside. */
unsigned outdated_figures(const AtaVisit *visit);
