/* The Source for this machine's real disks. It finds them through sysfs, udev and the RAID
 * controllers, and sends them commands through the broker. */
#pragma once

#include "host/broker.h"
#include "util/workers.h"

/* Creates the source, and returns 0 or a negative errno. `*source` is set even after a failure, and
 * must be freed.
 *
 * The source follows udev's events, or the kernel's where udev's do not arrive, as in a container.
 * If udev is absent or a RAID controller is turned on, it also scans every `*interval`
 * microseconds. `*interval` must outlive the source, and may change on a reload. */
int host_source_new(sd_event *loop, Workers *workers, Broker *broker, const int64_t *interval,
                    Source **source);
