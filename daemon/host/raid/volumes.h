/* Tells a RAID controller's volumes from its real disks, by the driver, SCSI channel and names that
 * sysfs shows. Nothing here sends a command. */
#pragma once

#include "model/source.h"

/* Sets `volume` on each of the kernel's paths that leads to a volume, and `member` on each that
 * leads to a member of an array. It also sets `why_hidden` on a volume whose members cannot be
 * reached, unless a RaidController could reach them; arrays.c handles those. */
void volumes_mark(Path *paths, size_t count);

/* Sets `*nodes` to the sd nodes of the volumes that are made of the host's own disks, for the
 * caller to free, and returns their count. Thread-safe. */
size_t volumes_of_host(uint32_t host, Node **nodes);
