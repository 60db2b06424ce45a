/* Tells the user what keeps the members of an array from being read, and what to do about it. */
#pragma once

#include "host/raid/controller.h"

/* For a machine that has such a controller while its setting is off. */
void raid_explain_opt_in(const RaidController *controller, bool handed_admin);

/* Takes an error of the controller's `list` or `decode`. */
void raid_explain_failure(const RaidController *controller, uint32_t host, int error);

/* Path.hides for one of the controller's volumes, for the caller to free. Takes what
 * raid_search_error() gives other than 0, or -EPROTO if the setting is off. */
char *raid_why_hidden(const RaidController *controller, int error);
