/* What is on this machine's disks, from sysfs, udev's database and the mount table. No disk is
 * read. */
#pragma once

#include "model/source.h"

/* As Source.find_users. */
void users_find(UsersQuestion *questions, size_t count, MdArrays *arrays);
