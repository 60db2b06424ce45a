/* The messages that tell the user why the disks behind a RAID controller cannot be read, and what
 * to do about it. */
#pragma once

#include "host/raid/controller.h"

/* Logs how to turn the controller on, for a machine that has one while its setting is off.
 * `handed_admin` says whether the unit granted CAP_SYS_ADMIN, as the drop-in does. */
void raid_explain_opt_in(const RaidController *controller, bool handed_admin);

/* Logs why a controller did not list its disks. `error` comes from its `list` or `decode`. */
void raid_explain_failure(const RaidController *controller, uint32_t host, int error);

/* Returns the text of Path.why_hidden for one of the controller's volumes, for the caller to free.
 * `error` is a nonzero result of raid_search_error(), or -EPROTO if the setting is off. */
char *raid_why_hidden(const RaidController *controller, int error);
