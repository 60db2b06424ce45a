/* All disks, worst first. */
#pragma once

#include "model/disk.h"
#include "publish/page/html.h"

/* Lists the disks from `offset` on, as many as make a page. */
void fleet_page_write(Buffer *out, const Frame *frame, const Fleet *fleet, size_t offset);
