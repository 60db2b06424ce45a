/* The kind of disk for SATA, read through ATA PASS-THROUGH. docs/reference/sata.md describes a
 * poll. */
#pragma once

#include "model/kind.h"

extern const DiskKind ata_kind;
