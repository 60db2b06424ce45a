/* The two pages and the parts that they are made of. This header is private to page/.
 *
 * Every function that takes `out` appends HTML to it, and its caller holds the fleet's lock. A
 * function that adds a section adds nothing if the disk has nothing to show there. */
#pragma once

#include "publish/page/html.h"
#include "rules/assessment.h"

/* Everything that a disk's page is drawn from. */
typedef struct {
    const Disk *disk;
    const DefectSet *factory; /* The factory list, or NULL if none is stored. */
    Assessment assessment;
    bool zoomed;
    Span zoom; /* The cylinders in view, which are all of them unless `zoomed` is set. */
} DiskView;

/* fleet_page.c: writes the list of disks, worst first. One page of it starts at `offset`. */
void fleet_page_write(Buffer *out, const Frame *frame, const Fleet *fleet, size_t offset);

/* disk_page.c: writes the page of one disk, with the verdict first and then the evidence. */
void disk_page_write(Buffer *out, const Frame *frame, const DiskView *view);

/* map.c: adds the map of head against cylinder, or says why the disk can have none. */
void map_add(Buffer *out, const DiskView *view);

/* heads.c: adds the table that compares the heads. */
void heads_add_table(Buffer *out, const Surface *surface);
/* Adds a bar for each head, if the drive counts sectors by head but gives no places for a map. */
void heads_add_bars(Buffer *out, const Surface *surface);
/* Adds a table of the drive's elements, if they cannot be matched to heads. */
void heads_add_elements(Buffer *out, const Assessment *assessment);

/* pending.c: adds a SATA disk's pending blocks, drawn and listed by block number. */
void pending_add_section(Buffer *out, const Assessment *assessment);

/* chart.c: adds a small curve of the new defects in the last 30 days, if they are known. */
void chart_add_sparkline(Buffer *out, const Assessment *assessment);
/* Adds the section on growth, with a curve of all new defects and the start of each alert. */
void chart_add_timeline(Buffer *out, const Disk *disk, int64_t now);
/* Returns the step for an axis: the smallest of 1, 2, 5, 10, 20 and so on that divides `span` into
 * at most `parts`. */
uint64_t chart_step(uint64_t span, unsigned parts);

/* style.c: the only files that the pages load. */
extern const char style_sheet[];
extern const char style_icon[];
