/* The JSON API below /api/v1/. docs/reference/api.md describes it. */
#pragma once

#include "publish/request.h"

/* Thread-safe. Errors are JSON too. */
Response api_respond(const Published *published, const Request *request);
