/* Serves the HTML pages, / and /disks/ID, with their style sheet and icon. */
#pragma once

#include "publish/request.h"

/* Answers a request, with a "Not found" page for any other path. It takes the fleet's lock, so any
 * thread may call it. */
Response page_respond(const Published *published, const Request *request);
