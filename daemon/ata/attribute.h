/* Interprets the raw values of SMART attributes. No standard defines them, so this follows the
 * 37,840 public reports that docs/reference/sata.md describes. */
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

/* `oui` is the maker's part of the WWN, which stays when a server vendor relabels the drive. Pass 0
 * for an unknown `oui` or `bytes`. */
DriveFamily drive_family(const char *model, uint32_t oui, uint64_t bytes);

/* Returns the figure in the 48 raw bits of one of the attributes above, or UNKNOWN if they hold
 * none. */
int64_t attribute_count(DriveFamily family, unsigned id, uint64_t raw);

/* Returns true if it is a sign of trouble that this old-age attribute is at its threshold. */
bool attribute_warns(unsigned id, uint64_t raw);

/* Returns a count of sectors unchanged, or UNKNOWN if no disk could reach it. */
int64_t plausible_sectors(uint64_t count);
