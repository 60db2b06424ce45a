/* What the parts of a disk's page are drawn from. */
#pragma once

#include "rules/assessment.h"

typedef struct {
    const Disk *disk;
    const DefectSet *factory; /* NULL if there is none */
    Assessment assessment;
    bool zoomed;
    Span zoom; /* every cylinder unless zoomed */
} DiskView;
