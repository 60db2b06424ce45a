#include "ata/attribute.h"

#include <fnmatch.h>
#include <string.h>

#define OUI_SEAGATE 0x000c50
#define OUI_TOSHIBA 0x000039
/* Toshiba's smaller desktop drives are Hitachi's design, and count as those do. */
#define LARGE_BYTES UINT64_C(3500000000000)
/* This is ten times the highest count in any of the public reports. */
#define SECTORS_MAX 4000000
/* This is 23 years. The few drives that report more are not counting hours. */
#define HOURS_MAX 200000
#define CELSIUS_MAX 127

DriveFamily drive_family(const char *model, uint32_t oui, uint64_t bytes) {
    /* Seagate sold Samsung's drives under its own names, with Samsung's after them. */
    bool named_seagate = fnmatch("ST[0-9]*", model, 0) == 0 && fnmatch("* HN-*", model, 0) != 0;
    if (oui == OUI_SEAGATE || named_seagate)
        return FAMILY_SEAGATE;
    bool toshiba = oui == OUI_TOSHIBA || fnmatch("TOSHIBA *", model, 0) == 0;
    return toshiba && bytes >= LARGE_BYTES ? FAMILY_LARGE_TOSHIBA : FAMILY_OTHER;
}

int64_t plausible_sectors(uint64_t count) {
    return count <= SECTORS_MAX ? (int64_t)count : UNKNOWN;
}

/* The upper bits of attribute 5 may hold something else. Hitachi keeps a count of events above bit
 * 15. Fujitsu and some Seagate drives keep the number of spares left above bit 31. */
static int64_t reallocated(DriveFamily family, uint64_t raw) {
    if ((uint32_t)raw == UINT32_MAX)
        return UNKNOWN;
    bool wide = family != FAMILY_OTHER && raw <= UINT32_MAX;
    return plausible_sectors(wide ? raw : (uint16_t)raw);
}

static int64_t within(uint64_t value, uint64_t least, uint64_t most) {
    return value >= least && value <= most ? (int64_t)value : UNKNOWN;
}

int64_t attribute_count(DriveFamily family, unsigned id, uint64_t raw) {
    switch (id) {
    case ATTRIBUTE_REALLOCATED:
        return reallocated(family, raw);
    case ATTRIBUTE_POWER_ON_HOURS: /* Seagate keeps the part of an hour above bit 31. */
        return within((uint32_t)raw, 0, HOURS_MAX);
    case ATTRIBUTE_UNCORRECTABLE: /* Other makers pack several values into this one. */
        return family == FAMILY_SEAGATE ? within(raw, 0, UINT16_MAX) : UNKNOWN;
    case ATTRIBUTE_AIRFLOW_TEMPERATURE:
    case ATTRIBUTE_TEMPERATURE: /* The upper bytes hold extremes, and 0 means no sensor. */
        return within((uint8_t)raw, 1, CELSIUS_MAX);
    default:
        return plausible_sectors(raw);
    }
}

bool attribute_warns(unsigned id, uint64_t raw) {
    /* These attributes measure use or the surroundings: starts, hours, heat, shocks, head loads and
     * the cable. */
    static const uint8_t harmless[] = {4, 9, 12, 190, 191, 192, 193, 194, 199, 222, 225, 240};
    /* A single end-to-end error puts a Seagate at its threshold, and most such drives are sound. */
    const unsigned end_to_end_errors = 184;
    const uint32_t many = 100;
    if (id == end_to_end_errors)
        return (uint32_t)raw >= many;
    return !memchr(harmless, (int)id, sizeof(harmless));
}
