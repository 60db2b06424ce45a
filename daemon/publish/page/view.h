/* What the parts of a disk's page are drawn from. */
#pragma once

#include "model/disk.h"
#include "util/buffer.h"

/* A run of cylinders; both ends count. */
typedef struct {
    uint32_t first;
    uint32_t last;
} Span;

typedef struct {
    const Disk *disk;
    const DefectSet *factory; /* NULL if there is none */
    int64_t now;
    bool zoomed;
    Span zoom; /* every cylinder unless zoomed */
} DiskView;

static inline bool span_meets(Span span, const Defect *defect) {
    return address_cylinder(defect->last) >= span.first &&
           address_cylinder(defect->first) <= span.last;
}

/* Each adds a section, or nothing where it has nothing to say. */
void map_add(Buffer *out, const DiskView *view);
void table_add_heads(Buffer *out, const DiskView *view);
void table_add_defects(Buffer *out, const DiskView *view);
void table_add_events(Buffer *out, const DiskView *view);
