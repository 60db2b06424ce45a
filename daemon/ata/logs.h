/* Decodes the standard logs of an ATA drive. A decoder that returns false has changed nothing. */
#pragma once

#include "ata/command.h"
#include "model/drive_report.h"

/* The size in sectors of each log that defectd reads, or 0 if the drive lacks that log. */
typedef struct {
    uint16_t errors;
    uint16_t statistics;
    uint16_t self_tests;
    uint16_t power_conditions;
    uint16_t pending_defects;
    uint16_t identify_data;
    uint16_t farm;
} LogSizes;

bool directory_decode(const uint8_t *sector, LogSizes *sizes);

/* Page N of the Device Statistics is sector N of that log. */
enum {
    STATISTICS_LIST = 0,
    STATISTICS_OF_MEDIA = 3,
    STATISTICS_OF_ERRORS = 4,
};

/* Offsets in those pages. */
typedef enum {
    STATISTIC_REALLOCATED = 0x20,
    STATISTIC_CANDIDATES = 0x38,
    STATISTIC_UNCORRECTABLE = 0x08,
    STATISTIC_ELEMENT_CHANGES = 0x18,
} Statistic;

bool statistics_is_page(const uint8_t *sector, unsigned page);
bool statistics_lists_page(const uint8_t *list, unsigned page);
/* Returns UNKNOWN unless the statistic is a valid count. */
int64_t statistic_value(const uint8_t *sector, Statistic which);

/* Returns the number of entries that the first sector of the Pending Defects log claims, or
 * UNKNOWN. */
int64_t pending_log_count(const uint8_t *sector);
unsigned pending_log_sectors(int64_t count);
/* Puts the entries in the log's first `sectors` into `report`, with the hours at which they were
 * found. */
bool pending_log_decode(const uint8_t *log, unsigned sectors, DriveReport *report);

/* These decode log 07h, and the older log 06h, which has one sector. */
bool self_test_log_decode(const uint8_t *log, unsigned sectors, DriveReport *report);
bool old_self_test_log_decode(const uint8_t *sector, DriveReport *report);

#define STANDBY_TIMERS_SECTOR 1
/* Sets `seconds` to the shortest standby timer that is enabled, or to 0 if none is. */
bool standby_timers_decode(const uint8_t *sector, uint32_t *seconds);

#define CAPABILITIES_SECTOR 3 /* This is a sector of the IDENTIFY DEVICE data log. */
bool capabilities_decode(const uint8_t *sector, bool *has_elements);
/* Blanks every field that defectd does not read, including the WWN. */
void capabilities_redact(uint8_t *sector);
