/* The JSON API below /api/v1/. docs/reference/api.md describes it. */
#pragma once

#include "publish/request.h"

/* Answers a request. It takes the fleet's lock, so any thread may call it. Errors are JSON too. */
Response api_respond(const Published *published, const Request *request);
