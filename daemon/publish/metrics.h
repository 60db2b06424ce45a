/* The Prometheus text format, version 0.0.4. docs/metrics.md lists the metrics. */
#pragma once

#include "model/disk.h"
#include "util/buffer.h"

/* Appends every metric. The caller holds the fleet's lock, or is the event loop. */
void metrics_render(Buffer *text, const Fleet *fleet, int64_t now);
