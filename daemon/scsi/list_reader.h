/* Gets a defect list out of a drive, however it likes to be asked. */
#pragma once

#include "scsi/session.h"

/* Reads LIST_GROWN or LIST_PRIMARY, and notes in the dialect what worked. `expected_bytes` is the
 * list's length when last read, or 0; if it still holds, one command does it. A refusal means
 * that the drive has no such list. `read` is set, for the caller to free, on OUTCOME_DONE alone. */
Outcome list_read(Session *session, uint8_t list, uint32_t expected_bytes, ListRead *read);

/* Asks for the header of the grown list alone, to learn whether the logical unit works. A refusal
 * counts as an answer, and gives OUTCOME_DONE. */
Outcome list_probe(Session *session);
