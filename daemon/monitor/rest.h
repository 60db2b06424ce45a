/* Whether a poll may disturb a disk. Polls must not keep a disk from falling asleep, load its
 * parked heads without need, or wake a disk whose power state is unknown. */
#pragma once

#include "model/kind.h"
#include "monitor/disks.h"
#include "util/text.h"

/* Parked heads are left unloaded for this long. Each read loads them, and drives are rated for some
 * 300,000 loads. */
#define PARKED_REST (6 * HOUR)

/* A disk that is briefly busy is polled again this often, and this soon, before it may rest. */
#define QUICK_RETRIES 5
#define QUICK_RETRY_SECONDS INT64_C(30)

/* The schedule checks the kernel's I/O count at one of these periods. A disk that the host has used
 * since the last check has had no time to fall asleep. */
#define IO_CHECK_USEC (30 * USEC_PER_SECOND)
#define QUICK_IO_CHECK_USEC (5 * USEC_PER_SECOND)

/* The policy for a poll that starts at `now`, a value of disk_now(). Schedule.io must be fresh,
 * and Schedule.request must not have been cleared yet. */
RestPolicy rest_policy(const Monitor *monitor, const MonitoredDisk *monitored, int64_t now);

/* The longest time, in seconds, for which the policy skips the polls of an idle disk. */
int64_t rest_length(const DiskRecord *record);
