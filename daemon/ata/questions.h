/* What an ATA drive is asked, and how often. Only what its IDENTIFY data and its directory offer is
 * asked for. A failure loses only that answer, and only until it is asked for again. */
#pragma once

#include "ata/session.h"

/* Answers go into the report, but counts into `found`. */
Outcome ata_ask(AtaSession *ata, AtaQuestion question);

/* Of those not yet in `asked`: what the depth holds, what was never asked, and what is due to be
 * asked again. */
void ata_ask_due(AtaSession *ata, Depth depth);

/* True if the drive itself has said that it does not offer this. */
bool ata_drive_lacks(const AtaSession *ata, AtaQuestion question);

/* False if the drive lacks it, or has failed it for hours and never answered. */
bool ata_may_be_answered(const AtaSession *ata, AtaQuestion question);

/* True if neither error log is being read. */
bool ata_error_log_is_unavailable(const AtaSession *ata);

/* The FIGURE_ bits of what the drive has stopped giving, its counts aside. */
unsigned ata_outdated_figures(const AtaSession *ata);
