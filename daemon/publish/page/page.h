/* The pages for people: / and /disks/ID, with their style sheet and icon. */
#pragma once

#include "publish/request.h"

/* Thread-safe. Any other path gets a page that says so. */
Response page_respond(const Published *published, const Request *request);
