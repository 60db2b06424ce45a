/* Reads what sysfs knows of SCSI hosts. A SCSI host is the kernel's name for an adapter or a RAID
 * controller. Thread-safe. */
#pragma once

#include "model/source.h"
#include "util/text.h"

/* Sets `*hosts` to the numbers of all SCSI hosts, for the caller to free, and returns their
 * count. */
size_t scsi_hosts(uint32_t **hosts);

/* Returns the name of the host's driver, or "" if there is no such host. */
ShortText scsi_host_driver(uint32_t host);

/* Returns the bus address of the host's card, such as 0000:03:00.0. Unlike the host's number, it
 * stays the same across boots. */
ShortText scsi_host_card(uint32_t host);

typedef struct {
    Node node; /* Always a NODE_SD. */
    uint32_t channel;
} HostDisk;

/* Sets `*disks` to the host's devices that have an sd node, for the caller to free, and returns
 * their count. */
size_t scsi_host_disks(uint32_t host, HostDisk **disks);

/* These return the SCSI host and the channel that a path goes through. A NODE_RAID has no channel,
 * and gives 0. */
uint32_t path_host(const Path *path);
uint32_t path_channel(const Path *path);
