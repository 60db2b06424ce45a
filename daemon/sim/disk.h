/* The simulated disk: it answers command blocks with bytes, as a SAS or SATA drive would. It shares
 * no code with the decoders in scsi/ and ata/, so that each is a check on the other. Thread-safe.
 */
#pragma once

#include "scsi/transport.h"

typedef struct SimDisk SimDisk;

/* A healthy, well-behaved drive with an empty list. `name` (such as "sdc") also seeds its default
 * serial, WWN and random defects. */
SimDisk *sim_disk_new(const char *name);
void sim_disk_free(SimDisk *disk);

/* Applies one statement of docs/reference/scenarios.md, such as "defect 200000/2/17". A bad
 * statement changes nothing and gives -EINVAL. */
int sim_disk_apply(SimDisk *disk, const char *statement, Error *error);

/* Tells the disk the time, in seconds on any clock that does not run backwards. Its standby timer
 * and power-on hours follow it. */
void sim_disk_set_time(SimDisk *disk, int64_t seconds);

#define SIM_PATHS_MAX 16

typedef struct {
    unsigned path; /* from 0; with two LUNs, the odd paths lead to the second */
    const uint8_t *cdb;
    size_t cdb_length;
    const uint8_t *out;
    size_t out_length;
    size_t in_length;
} SimRequest;

/* True while the disk hangs on this command. The caller does the waiting. */
bool sim_disk_hangs(SimDisk *disk, const SimRequest *request);
/* Logs a command that will now wait. It is logged again when the disk gets to it. */
void sim_disk_log_hang(SimDisk *disk, const SimRequest *request);
/* Answers any command, also those that only the kernel and other tools send. Never blocks. */
void sim_disk_execute(SimDisk *disk, const SimRequest *request, uint8_t *data, ScsiReply *reply);

/* Fills in what the kernel would know of a path, but for its node and address. False if the path
 * is not plugged in. */
bool sim_disk_describe(SimDisk *disk, unsigned index, Path *path);
/* For the caller to free. */
Usage sim_disk_usage(SimDisk *disk);
bool sim_disk_suspended(SimDisk *disk);
uint32_t sim_disk_autosuspend(SimDisk *disk);
uint64_t sim_disk_activity(SimDisk *disk);
/* Opening a node resumes a suspended disk. */
void sim_disk_open(SimDisk *disk);

/* Commands that reached the disk, and times that a command or an open woke it. */
uint64_t sim_disk_commands(SimDisk *disk);
uint64_t sim_disk_wakes(SimDisk *disk);
