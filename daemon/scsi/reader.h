/* SCSI and SAS disks, as a kind of disk. */
#pragma once

#include "model/kind.h"

extern const DiskKind scsi_kind;
