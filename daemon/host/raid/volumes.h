/* Tells a RAID controller's volumes from its disks, by what the driver shows in sysfs. */
#pragma once

#include "model/source.h"

/* Sets `volume` on the kernel's paths, and `member` on those that lead to a member of an array.
 * Sets `hides` too, but for the volumes whose members a RaidController could reach. */
void volumes_mark(Path *paths, size_t count);

/* The sd nodes of the volumes that are made of the host's own disks, for the caller to free.
 * Thread-safe. */
size_t volumes_of_host(uint32_t host, Node **nodes);
