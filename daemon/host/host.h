/* This machine's disks as a source: found through sysfs and udev, reached through the broker. */
#pragma once

#include "host/broker.h"
#include "util/workers.h"

/* Follows udev's events, or the kernel's where none of those arrive, as in a container. It also
 * looks every `*interval` microseconds for the members of arrays and, without udev, all disks. */
int host_source_new(sd_event *loop, Workers *workers, Broker *broker, const int64_t *interval,
                    Source **source);
