/* This machine's disks as a source: found through sysfs and udev, reached through the broker. */
#pragma once

#include "device/broker.h"
#include "util/workers.h"

/* Where udev does not run, as in a container, it looks for changes every `recheck_usec`. */
int host_source_new(sd_event *loop, Broker *broker, int64_t recheck_usec, Source **source);
