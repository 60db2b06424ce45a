/* SMART's attributes and thresholds. Each takes one sector. */
#pragma once

#include "ata/attribute.h"
#include "model/smart_report.h"

/* 0 for a sound sector that ends in a checksum. */
uint8_t sector_sum(const uint8_t *sector);

/* False for a damaged sector, or one with no attribute, as when nothing was transferred. */
bool smart_is_sound(const uint8_t *sector);

bool smart_has(const uint8_t *data, unsigned id);
/* As attribute_count(), and UNKNOWN too if the drive lacks it. */
int64_t smart_count(const uint8_t *data, DriveFamily family, unsigned id);

/* Changes when a self-test starts or ends. */
uint8_t smart_test_status(const uint8_t *data);
bool smart_test_has_work_left(const uint8_t *data);
bool smart_logs_self_tests(const uint8_t *data);
bool smart_logs_errors(const uint8_t *data);

/* By the attribute's id; 0 for none. */
typedef struct {
    uint8_t of[UINT8_MAX + 1];
} Thresholds;

Thresholds smart_thresholds(const uint8_t *sector);
FailingAttributes smart_failing(const uint8_t *data, const Thresholds *thresholds);

/* Blanks the vendor's own bytes, where some keep the serial. */
void smart_redact(uint8_t *data);
