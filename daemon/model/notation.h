/* Defects as text: CYLINDER/HEAD/OFFSET, with * for a whole track; a plain number in the block
 * formats; FIRST-LAST for a range. */
#pragma once

#include "model/defect.h"
#include "util/buffer.h"

void notation_add(Buffer *buffer, const Defect *defect, ListFormat format);

/* Reads one defect and the spaces after it. Returns where it stopped, or NULL on bad text. */
const char *notation_parse(const char *text, ListFormat format, Defect *defect);
