/* One disk: the verdict first, then the evidence. */
#pragma once

#include "publish/page/html.h"
#include "publish/page/view.h"

void disk_page_write(Buffer *out, const Frame *frame, const DiskView *view);
