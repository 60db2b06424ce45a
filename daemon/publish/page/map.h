/* The map of head against cylinder. */
#pragma once

#include "publish/page/view.h"

/* Adds a section, or nothing where it has nothing to say. */
void map_add(Buffer *out, const DiskView *view);
