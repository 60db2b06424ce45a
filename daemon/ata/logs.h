/* The standard logs of an ATA drive. A decoder that returns false has changed nothing. */
#pragma once

#include "ata/command.h"
#include "model/drive_report.h"

/* The sectors that each log of interest has; 0 for one that the drive lacks. */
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

/* A page of Device Statistics is the sector of its number. */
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
/* UNKNOWN unless it is a valid count. */
int64_t statistic_value(const uint8_t *sector, Statistic which);

/* How many entries the Pending Defects log claims by its first sector, or UNKNOWN. */
int64_t pending_log_count(const uint8_t *sector);
unsigned pending_log_sectors(int64_t count);
/* Takes the entries in its first `sectors`, with the hours at which they were found. */
bool pending_log_decode(const uint8_t *log, unsigned sectors, DriveReport *report);

/* Log 07h, and the older log 06h, which is one sector. */
bool self_test_log_decode(const uint8_t *log, unsigned sectors, DriveReport *report);
bool old_self_test_log_decode(const uint8_t *sector, DriveReport *report);

#define STANDBY_TIMERS_SECTOR 1
/* The seconds until the first standby timer runs out; 0 if none runs. */
bool standby_timers_decode(const uint8_t *sector, uint32_t *seconds);

#define CAPABILITIES_SECTOR 3 /* of the IDENTIFY DEVICE data log */
bool capabilities_decode(const uint8_t *sector, bool *has_elements);
/* Blanks what is not read, which includes the WWN. */
void capabilities_redact(uint8_t *sector);
