/* Reads the SMART error logs, 03h and the older 01h. Each is a ring of the drive's latest errors,
 * so defectd has to remember how far it has read. */
#pragma once

#include "ata/session.h"

/* ata_read_log() has 8 bits for the number of a sector. */
#define ERROR_LOG_SECTORS_MAX 256U

/* Reads the entries that are new, which takes one command if there are none. The uncorrected errors
 * among them go into `ata->logged_errors`. */
Outcome error_log_read(AtaSession *ata, ErrorLogKind kind);
