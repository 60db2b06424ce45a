/* The pages for people: / and /disks/ID, with their style sheet and icon. */
#pragma once

#include "publish/request.h"

/* Thread-safe. Any other path gets a page that says so. */
SiteResponse page_respond(const Site *site, const SiteRequest *request);
