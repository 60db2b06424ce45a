/* This machine's disks as a source: found through sysfs and udev, reached through the broker. */
#pragma once

#include "host/broker.h"
#include "util/workers.h"

/* What udev does not report is looked for every `*interval` microseconds: the members of arrays,
 * and where udev does not run, as in a container, all disks. */
int host_source_new(sd_event *loop, Workers *workers, Broker *broker, const int64_t *interval,
                    Source **source);
