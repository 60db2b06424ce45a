#include "ata/smart.h"

#include <scsi/sg_unaligned.h>
#include <string.h>

#include "ata/command.h"

enum {
    FIRST_RECORD = 2,
    RECORD_SIZE = 12,
    RECORDS_END = FIRST_RECORD + ATTRIBUTES_MAX * RECORD_SIZE,
    AT_TEST_STATUS = 363,
    AT_CAPABILITIES = 367,
    AT_ERROR_LOGGING = 370,
    AT_VENDORS_OWN = 386,
};

/* Offsets in a record. */
enum {
    AT_ID = 0,
    AT_FLAGS = 1,
    AT_THRESHOLD = 1,
    AT_VALUE = 3,
    AT_RAW = 5,
};

uint8_t sector_sum(const uint8_t *sector) {
    unsigned sum = 0;
    for (size_t i = 0; i < ATA_SECTOR; i++)
        sum += sector[i];
    return (uint8_t)sum;
}

static const uint8_t *find_record(const uint8_t *sector, unsigned id) {
    for (size_t at = FIRST_RECORD; at < RECORDS_END && id != 0; at += RECORD_SIZE)
        if (sector[at + AT_ID] == id)
            return sector + at;
    return NULL;
}

/* Old bytes in a controller's buffer can pass the checksum by chance, but they then tend to repeat
 * attribute ids. */
bool smart_is_sound(const uint8_t *sector) {
    size_t records = 0;
    size_t repeats = 0;
    for (size_t at = FIRST_RECORD; at < RECORDS_END; at += RECORD_SIZE) {
        const uint8_t *first = find_record(sector, sector[at + AT_ID]);
        records += first == sector + at;
        repeats += first && first != sector + at;
    }
    return records > repeats && sector_sum(sector) == 0;
}

bool smart_has(const uint8_t *data, unsigned id) {
    return find_record(data, id);
}

int64_t smart_count(const uint8_t *data, DriveFamily family, unsigned id) {
    const uint8_t *record = find_record(data, id);
    return record ? attribute_count(family, id, sg_get_unaligned_le48(record + AT_RAW)) : UNKNOWN;
}

/* The low bits are a running test's progress. */
uint8_t smart_test_status(const uint8_t *data) {
    return data[AT_TEST_STATUS] >> 4;
}

bool smart_test_has_work_left(const uint8_t *data) {
    return data[AT_TEST_STATUS] & 0x0f;
}

bool smart_logs_self_tests(const uint8_t *data) {
    return data[AT_CAPABILITIES] & 0x10;
}

bool smart_logs_errors(const uint8_t *data) {
    return data[AT_ERROR_LOGGING] & 0x01;
}

Thresholds smart_thresholds(const uint8_t *sector) {
    const uint8_t highest_value = 0xfd;
    Thresholds thresholds = {0};
    for (size_t at = FIRST_RECORD; at < RECORDS_END; at += RECORD_SIZE)
        if (sector[at + AT_ID] != 0 && sector[at + AT_THRESHOLD] <= highest_value)
            thresholds.of[sector[at + AT_ID]] = sector[at + AT_THRESHOLD];
    return thresholds;
}

FailingAttributes smart_failing(const uint8_t *data, const Thresholds *thresholds) {
    FailingAttributes failing = {.known = true};
    for (size_t at = FIRST_RECORD; at < RECORDS_END; at += RECORD_SIZE) {
        const uint8_t *record = data + at;
        uint8_t id = record[AT_ID];
        if (record[AT_VALUE] == 0 || record[AT_VALUE] > thresholds->of[id])
            continue;
        bool pre_failure = record[AT_FLAGS] & 0x01;
        failing.items[failing.count++] = (FailingAttribute){
            id, pre_failure,
            pre_failure || attribute_warns(id, sg_get_unaligned_le48(record + AT_RAW))};
    }
    return failing;
}

void smart_redact(uint8_t *data) {
    uint8_t sum = sector_sum(data);
    memset(data + AT_VENDORS_OWN, 0, ATA_SECTOR - AT_VENDORS_OWN);
    data[ATA_SECTOR - 1] = (uint8_t)(sum - sector_sum(data));
}
