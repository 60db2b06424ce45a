/* A simulated disk, which answers command blocks with bytes as a SAS or SATA drive would. It shares
 * no code with the decoders in scsi/ and ata/, so that each is a check on the other.
 * Thread-safe. */
#pragma once

#include "scsi/transport.h"

typedef struct SimDisk SimDisk;

/* Returns a healthy drive with no quirks and no defects. `name`, such as "sdc", is also the seed
 * for its default serial, its WWN and its random defects. */
SimDisk *sim_disk_new(const char *name);
void sim_disk_free(SimDisk *disk);

/* Applies one statement of docs/reference/scenarios.md, such as "defect 200000/2/17". If the
 * statement is invalid, it changes nothing and returns -EINVAL. */
int sim_disk_apply(SimDisk *disk, const char *statement, Error *error);

/* Tells the disk the time, in seconds on any clock that does not run backwards. The disk's power
 * timers and power-on hours follow that clock. */
void sim_disk_set_time(SimDisk *disk, int64_t seconds);

#define SIM_PATHS_MAX 16

typedef struct {
    unsigned path; /* The path's index, from 0. With two LUNs, odd paths lead to the second. */
    const uint8_t *cdb;
    size_t cdb_length;
    const uint8_t *out;
    size_t out_length;
    size_t in_length;
} SimRequest;

/* True while the disk hangs on this command. It is up to the caller to wait. */
bool sim_disk_hangs(SimDisk *disk, const SimRequest *request);
/* Writes to the command log that a command has begun to hang. The command is logged again if it is
 * executed later. */
void sim_disk_log_hang(SimDisk *disk, const SimRequest *request);
/* Answers any command, including those that only the kernel and other tools send. It never
 * blocks. */
void sim_disk_execute(SimDisk *disk, const SimRequest *request, uint8_t *data, ScsiReply *reply);

/* Fills in what the kernel would know of a path, except its node and address. Returns false if the
 * path does not exist or is unplugged. */
bool sim_disk_describe(SimDisk *disk, unsigned index, Path *path);
/* Returns a copy of the disk's users, for the caller to free. */
Usage sim_disk_usage(SimDisk *disk);
/* These three implement Source.suspended(), Source.suspend_after() and Source.io_count(). */
bool sim_disk_suspended(SimDisk *disk);
uint32_t sim_disk_autosuspend(SimDisk *disk);
uint64_t sim_disk_io_count(SimDisk *disk);
/* Simulates opening the disk's device node, which resumes a suspended disk. */
void sim_disk_open(SimDisk *disk);

/* These return how many commands have reached the disk, and how often a command or an open has
 * woken it. */
uint64_t sim_disk_commands(SimDisk *disk);
uint64_t sim_disk_wakes(SimDisk *disk);
