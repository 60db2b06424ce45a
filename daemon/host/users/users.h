/* What is on this machine's disks, from sysfs, udev's database and the mount table. No disk is
 * read. */
#pragma once

#include <systemd/sd-event.h>

#include "model/source.h"

/* As Source.find_users. */
void users_find(UsersQuestion *questions, size_t count, MdArrays *arrays);

typedef struct UsersWatch UsersWatch;

/* Calls the source's users_changed() soon after an array, a mount or a block device changes. What
 * it cannot follow is left to the monitor's own rounds. */
UsersWatch *users_watch_new(sd_event *loop, Source *source);
void users_watch_free(UsersWatch *watch);
