/* Tells the user what keeps the members of an array from being read, and what to do about it. */
#pragma once

#include "host/raid/controller.h"

/* For a machine that has such a controller while its setting is off. */
void raid_explain_opt_in(const RaidController *controller, bool has_drop_in);

/* Takes an error of the controller's `list` or `decode`. */
void raid_explain_failure(const RaidController *controller, uint32_t host, int error);
