/* The simulated disk: it answers command blocks with bytes, as a SAS drive would. It shares no
 * code with the decoders in scsi/, so that each is a check on the other. Thread-safe. */
#pragma once

#include "device/source.h"

typedef struct SimDisk SimDisk;

/* A healthy, well-behaved drive with an empty list. `name` (such as "sdc") also seeds its default
 * serial, WWN and random defects. */
SimDisk *sim_disk_new(const char *name);
void sim_disk_free(SimDisk *disk);

/* Applies one statement of docs/scenarios.md, such as "defect 200000/2/17". A bad statement
 * changes nothing and gives -EINVAL. */
int sim_disk_apply(SimDisk *disk, const char *statement, Error *error);

/* Tells the disk the time, in seconds on any clock that does not run backwards. Its standby timer
 * and power-on hours follow it. */
void sim_disk_set_time(SimDisk *disk, int64_t seconds);

/* True while the disk hangs on this command. The caller does the waiting. */
bool sim_disk_hangs(SimDisk *disk, const uint8_t *cdb);

/* Answers any command, also those that only the kernel and other tools send. Never blocks. */
void sim_disk_execute(SimDisk *disk, const uint8_t *cdb, size_t cdb_length, const uint8_t *out,
                      size_t out_length, uint8_t *data, size_t in_length, ScsiReply *reply);
