/* The JSON API below /api/v1/. docs/api.md describes it. */
#pragma once

#include "publish/request.h"

/* Thread-safe. Errors are JSON too. */
SiteResponse api_respond(const Site *site, const SiteRequest *request);
