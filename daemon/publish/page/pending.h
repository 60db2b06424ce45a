/* The pending blocks of a disk by their block numbers, which is all that a SATA disk tells of where
 * its damage lies. */
#pragma once

#include "rules/assessment.h"

void pending_add_section(Buffer *out, const Assessment *assessment);
