/* The commands that may reach a disk. None writes, starts, stops or reconfigures it. */
#pragma once

#include "scsi/command.h"

/* Checks every bit of the command, which may come from a process that was broken into. */
bool command_allowed(const ScsiCommand *command);
