/* The dialogue about a drive's health beside its list. A failure here loses only the figure that
 * was asked for, and only until it is asked for again. */
#pragma once

#include "scsi/reader.h"
#include "scsi/session.h"

/* Reads what the depth holds, what was never asked, and what is due to be asked again. Returns
 * the FIGURE_ bits of what came. */
unsigned vitals_read(Dialogue *dialogue, Depth depth);

/* Asks where some of the pending blocks lie that have no place yet. */
void vitals_place_pending(Dialogue *dialogue);
