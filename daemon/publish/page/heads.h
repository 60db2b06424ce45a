/* The evidence on each head, side by side. Each part adds nothing if it has nothing to show. */
#pragma once

#include "rules/assessment.h"

void heads_add_table(Buffer *out, const Surface *surface);
/* For a disk that has counts by head, and no places for a map. */
void heads_add_bars(Buffer *out, const Surface *surface);
/* Those that cannot be tied to a head. */
void heads_add_elements(Buffer *out, const Assessment *assessment);
