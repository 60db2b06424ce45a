/* Reads a defect list with whichever command, format and transfer size the drive accepts. */
#pragma once

#include "scsi/session.h"

/* Reads LIST_GROWN or LIST_PRIMARY, and records in the dialect what worked. `expected_bytes` is the
 * list's length at the last read, or 0. If the length is unchanged, up to 64 KiB take one command.
 *
 * A refusal means that the drive has no such list. `read` is set only with OUTCOME_DONE, and the
 * caller frees it. */
Outcome list_read(Session *session, uint8_t list, uint32_t expected_bytes, ListRead *read);

/* Asks for the header of the grown list alone, to learn whether the logical unit works. A refusal
 * counts as an answer, and gives OUTCOME_DONE. */
Outcome list_probe(Session *session);
