/* What the raw values of SMART attributes count. No standard says, so this follows 37,840 public
 * reports, of which docs/reference/sata.md tells. */
#pragma once

#include "util/base.h"

enum {
    ATTRIBUTE_SPIN_UP_TIME = 3,
    ATTRIBUTE_REALLOCATED = 5,
    ATTRIBUTE_POWER_ON_HOURS = 9,
    ATTRIBUTE_UNCORRECTABLE = 187,
    ATTRIBUTE_AIRFLOW_TEMPERATURE = 190,
    ATTRIBUTE_TEMPERATURE = 194,
    ATTRIBUTE_PENDING = 197,
    ATTRIBUTE_OFFLINE_UNCORRECTABLE = 198,
    ATTRIBUTE_LINK_ERRORS = 199,
};

typedef enum {
    FAMILY_OTHER,
    FAMILY_SEAGATE,
    FAMILY_LARGE_TOSHIBA,
} DriveFamily;

/* `oui` is the maker's part of the WWN, which outlasts a server vendor's label. It and `bytes` are
 * 0 if unknown. */
DriveFamily drive_family(const char *model, uint32_t oui, uint64_t bytes);

/* The figure in the 48 raw bits of one of the attributes above, or UNKNOWN if they hold none. */
int64_t attribute_count(DriveFamily family, unsigned id, uint64_t raw);

/* Whether an old-age attribute that is at its threshold is a sign of trouble. */
bool attribute_warns(unsigned id, uint64_t raw);

/* A count of sectors from any source, or UNKNOWN for one that no disk could reach. */
int64_t plausible_sectors(uint64_t count);
