/* This machine's RAID controllers: which there are, and what is known of their members so far. */
#pragma once

#include "host/broker.h"
#include "util/workers.h"

typedef struct Arrays Arrays;

/* Calls the source's changed() when it has learned more. */
int arrays_new(sd_event *loop, Workers *workers, Broker *broker, Source *source, Arrays **result);
void arrays_free(Arrays *arrays);

/* Takes the kernel's paths, and marks the volumes and members among them. Appends a path for each
 * member that a controller has listed, with ARRAY_PUSH(). With `ask_again`, or unless this is
 * the scan that its own changed() asked for, it also asks the controllers again. */
void arrays_scan(Arrays *arrays, bool ask_again, Path **paths, size_t *count);

/* As Source.searching. */
bool arrays_searching(const Arrays *arrays);
