/* What sysfs says of SCSI hosts, which are the kernel's adapters and controllers. Thread-safe. */
#pragma once

#include "model/source.h"
#include "util/text.h"

/* Their numbers, for the caller to free. */
size_t scsi_hosts(uint32_t **hosts);

/* Empty if there is no such host. */
ShortText scsi_host_driver(uint32_t host);

/* The bus address of its card, such as 0000:03:00.0, which unlike its number outlasts a boot. */
ShortText scsi_host_card(uint32_t host);

typedef struct {
    Node node; /* a NODE_SD */
    uint32_t channel;
} HostDisk;

/* Its devices that have an sd node, for the caller to free. */
size_t scsi_host_disks(uint32_t host, HostDisk **disks);

/* The host and the channel by which a path goes. A NODE_RAID has no channel. */
uint32_t path_host(const Path *path);
uint32_t path_channel(const Path *path);
