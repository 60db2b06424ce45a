/* The dialogue about a drive's health beside its list. A failure here loses only the figure that
 * was asked for. */
#pragma once

#include "device/dialogue.h"
#include "model/profile.h"

/* Learns the drive's geometry and which log pages it has. */
void vitals_survey(Dialogue *dialogue, Profile *profile, const char *vendor);

void vitals_read_standby_timer(Dialogue *dialogue, Profile *profile);

/* Reads those of `pages` (PAGE_BITs) that the drive has into dialogue->vitals. */
void vitals_read_pages(Dialogue *dialogue, Profile *profile, unsigned pages);

/* Asks where some of the pending blocks lie that have not been asked about. */
void vitals_place_pending(Dialogue *dialogue, Profile *profile);
