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

/* Each adds a section, or nothing where it has nothing to say. */
void map_add(Buffer *out, const DiskView *view);
void table_add_heads(Buffer *out, const DiskView *view);
void table_add_defects(Buffer *out, const DiskView *view);
void table_add_events(Buffer *out, const DiskView *view);
