/* Decodes SMART's attributes and thresholds. Each function takes one sector. */
#pragma once

#include "ata/attribute.h"
#include "model/smart_report.h"

/* Returns the sum of the sector's bytes, which is 0 if its checksum is right. */
uint8_t sector_sum(const uint8_t *sector);

/* Returns false if the sector is damaged, or has no attribute, as when nothing was transferred. */
bool smart_is_sound(const uint8_t *sector);

bool smart_has(const uint8_t *data, unsigned id);
/* Returns attribute_count() of an attribute, or UNKNOWN if the drive lacks the attribute. */
int64_t smart_count(const uint8_t *data, DriveFamily family, unsigned id);

/* Returns the self-test execution status, which changes when a test starts or ends. */
uint8_t smart_test_status(const uint8_t *data);
bool smart_test_has_work_left(const uint8_t *data);
bool smart_logs_self_tests(const uint8_t *data);
bool smart_logs_errors(const uint8_t *data);

/* The threshold of each attribute, indexed by its id. It is 0 where there is none. */
typedef struct {
    uint8_t of[UINT8_MAX + 1];
} Thresholds;

Thresholds smart_thresholds(const uint8_t *sector);
FailingAttributes smart_failing(const uint8_t *data, const Thresholds *thresholds);

/* Blanks the vendor-specific bytes, where some drives keep their serial. */
void smart_redact(uint8_t *data);
