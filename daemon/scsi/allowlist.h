/* The commands that may reach a disk. None writes, starts, stops or reconfigures it. */
#pragma once

#include "scsi/command.h"

/* Checks every bit of the command, because it may come from a compromised process. */
bool command_allowed(const ScsiCommand *command);
