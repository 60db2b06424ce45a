/* The kind of disk for SAS and SCSI. docs/reference/hardware.md describes a poll. */
#pragma once

#include "model/kind.h"

extern const DiskKind scsi_kind;
