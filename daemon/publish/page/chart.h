/* Growth over time, as inline SVG. A line covers only the time in which the disk was watched. */
#pragma once

#include "rules/assessment.h"
#include "util/buffer.h"

/* New defects in the last 30 days. Adds nothing if they are unknown. */
void chart_add_sparkline(Buffer *out, const Assessment *assessment);

/* A section with the new defects since the baseline, if they are known. */
void chart_add_timeline(Buffer *out, const Disk *disk, int64_t now);

/* The smallest of 1, 2, 5, 10, 20... that divides `span` into at most `parts`. */
uint64_t chart_step(uint64_t span, unsigned parts);
