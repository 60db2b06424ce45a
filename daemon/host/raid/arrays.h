/* Adds hardware RAID to a scan of this machine's disks. It finds the controllers, keeps a search
 * for their members going (search.h), and merges the results with the kernel's paths. */
#pragma once

#include "host/broker.h"
#include "util/workers.h"

typedef struct Arrays Arrays;

/* Returns 0 or a negative errno. `*result` is set even after a failure, and must be freed. Whenever
 * the search learns something new, `source->changed()` is called. */
int arrays_new(sd_event *loop, Workers *workers, Broker *broker, Source *source, Arrays **result);
void arrays_free(Arrays *arrays);

/* `*paths` holds the kernel's paths. This marks the volumes and members among them, and appends a
 * path for each member that a controller has listed, with ARRAY_PUSH(). It never waits for a
 * controller.
 *
 * It also starts to ask the controllers again, except in the scan that follows its own call of
 * changed(), since that scan only collects results. `ask_again` makes it ask even then. */
void arrays_scan(Arrays *arrays, bool ask_again, Path **paths, size_t *count);

/* Implements Source.searching(): true until the first search has ended or timed out. */
bool arrays_searching(const Arrays *arrays);
