/* Writes the metrics in the Prometheus text format, version 0.0.4. docs/reference/metrics.md lists
 * them. */
#pragma once

#include "model/disk.h"
#include "util/buffer.h"

/* Appends every metric. The caller holds the fleet's lock, or is the event loop. */
void metrics_render(Buffer *text, const Fleet *fleet, int64_t now);

/* A function that consumes all of `text`, and leaves it empty. */
typedef void MetricsDrain(Buffer *text, void *argument);
/* Does the same as metrics_render(), but calls `drain` every few kilobytes unless it is NULL. The
 * last part stays in `text`. */
void metrics_render_in_parts(Buffer *text, const Fleet *fleet, int64_t now, MetricsDrain *drain,
                             void *argument);
