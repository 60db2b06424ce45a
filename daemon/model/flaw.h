/* A flaw is a group of entries on one head that touch each other, on the same or neighbouring
 * tracks. */
#pragma once

#include "model/defect.h"

/* How far apart two offsets may lie and still touch, in the format's unit. */
uint32_t flaw_reach(ListFormat format);

/* Groups a sorted set into flaws, and returns how many there are. `flaw_of` has room for every
 * entry and receives the number of its flaw; flaws are numbered from 0 in the order of their first
 * entries. Block formats have no geometry, so there each entry is a flaw of its own. */
size_t flaw_group(const DefectSet *set, uint32_t *flaw_of);

/* True if `defect`, in the format of the sorted `set`, overlaps or touches one of its entries.
 * Always false for block formats. */
bool flaw_touches_set(const Defect *defect, const DefectSet *set);
