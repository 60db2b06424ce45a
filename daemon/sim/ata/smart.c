/* SMART: attributes, thresholds, the verdict and the self-test logs. */
#include "sim/ata/drive.h"

#define RECORDS_MAX 30
#define HEALTHY 100

enum {
    READ_ERROR_RATE = 1,
    SPIN_UP_TIME = 3,
    REALLOCATED = 5,
    POWER_ON_HOURS = 9,
    UNCORRECTABLE = 187,
    HEAD_LOADS = 193,
    TEMPERATURE = 194,
    PENDING = 197,
    OFFLINE_UNCORRECTABLE = 198,
    LINK_ERRORS = 199,
};

typedef struct {
    uint8_t id;
    uint8_t value;
    uint8_t threshold;
    bool pre_failure;
    uint64_t raw;
} Record;

static bool predicts_failure(const SimDisk *disk) {
    return disk->exception >> 8 == 0x5d;
}

/* False for an attribute that the drive lacks unless it is given one. */
static bool fill_automatic(const SimDisk *disk, Record *record) {
    switch (record->id) {
    case READ_ERROR_RATE:
        record->threshold = 44;
        record->value = predicts_failure(disk) ? record->threshold : HEALTHY;
        return true;
    case SPIN_UP_TIME:
        record->threshold = 1;
        record->raw = 8000;
        return true;
    case REALLOCATED:
        record->threshold = 10;
        record->raw = disk->grown.count;
        return true;
    case POWER_ON_HOURS:
        record->raw = sim_power_on_minutes(disk) / 60;
        return true;
    case UNCORRECTABLE:
        record->raw = disk->setting[SET_UNCORRECTED_READS];
        return true;
    case HEAD_LOADS:
        record->raw = disk->head_loads;
        return true;
    case TEMPERATURE:
        record->raw = disk->setting[SET_TEMPERATURE];
        return true;
    case PENDING:
        record->raw = disk->pending_count;
        return true;
    case OFFLINE_UNCORRECTABLE:
        return true;
    case LINK_ERRORS:
        record->raw = disk->setting[SET_LINK_ERRORS];
        return true;
    default:
        return false;
    }
}

static size_t list_records(const SimDisk *disk, Record records[RECORDS_MAX]) {
    size_t count = 0;
    for (unsigned id = 1; id <= UINT8_MAX && count < RECORDS_MAX; id++) {
        SimFigure given = disk->attributes ? disk->attributes[id] : (SimFigure){0};
        Record record = {.id = (uint8_t)id, .value = HEALTHY};
        bool present = fill_automatic(disk, &record);
        if (given.source == SIM_FIGURE_NONE || (given.source == SIM_FIGURE_AUTO && !present))
            continue;
        if (given.source == SIM_FIGURE_FIXED)
            record.raw = given.number;
        record.pre_failure = record.threshold > 0;
        if (given.threshold)
            record.threshold = given.threshold;
        if (given.normalized)
            record.value = given.value;
        records[count++] = record;
    }
    return count;
}

bool sim_ata_failing(const SimDisk *disk) {
    Record records[RECORDS_MAX];
    size_t count = list_records(disk, records);
    for (size_t i = 0; i < count; i++)
        if (records[i].pre_failure && records[i].value <= records[i].threshold)
            return true;
    return predicts_failure(disk);
}

/* The result, then the tenths of the test that were left. */
static unsigned self_test_status(const SimSelfTest *test) {
    return test->result ? (unsigned)test->result << 4 | 9 : 0;
}

void sim_ata_attributes(const SimDisk *disk, SimSector *sector) {
    Record records[RECORDS_MAX];
    size_t count = list_records(disk, records);
    sim_ata_set(sector, 0, 16, 2);
    for (size_t i = 0, at = 2; i < count; i++, at += 12) {
        sim_ata_set(sector, at, records[i].id, 1);
        sim_ata_set(sector, at + 1, records[i].pre_failure ? 0x33 : 0x32, 2);
        sim_ata_set(sector, at + 3, records[i].value, 1);
        sim_ata_set(sector, at + 4, records[i].value, 1); /* the worst so far */
        sim_ata_set(sector, at + 5, records[i].raw, 6);
    }
    sim_ata_set(sector, 363, self_test_status(&disk->self_tests[0]), 1);
    sim_ata_set(sector, 367, disk->setting[SET_SELF_TEST_PAGE] ? 0x31 : 0, 1);
    sim_ata_set(sector, 368, 3, 2); /* attributes are saved */
    sim_ata_set(sector, 370, disk->setting[SET_ERROR_LOG] != SIM_NO_ERROR_LOG, 1);
    sim_ata_set(sector, 372, 0x02f001, 3); /* minutes for a short, long and conveyance test */
    sim_ata_seal(sector);
}

void sim_ata_thresholds(const SimDisk *disk, SimSector *sector) {
    Record records[RECORDS_MAX];
    size_t count = list_records(disk, records);
    sim_ata_set(sector, 0, 16, 2);
    for (size_t i = 0; i < count; i++)
        sim_ata_set(sector, 2 + 12 * i, (unsigned)records[i].threshold << 8 | records[i].id, 2);
    sim_ata_seal(sector);
}

/* Both logs are rings of entries that differ only in the width of the LBA. */
typedef struct {
    size_t start;
    size_t slots;
    size_t lba_width;
    size_t newest_at; /* the number of the newest slot, from 1 */
} Ring;

static void fill_ring(const SimDisk *disk, Ring ring, SimSector *sector) {
    /* A translator runs the default test as a short one in the foreground. */
    static const uint8_t kinds[] = {0x81, 0x01, 0x02, 0x03, 0x04};
    size_t total = disk->self_test_count;
    sim_ata_set(sector, 0, 1, 2);
    for (size_t age = 0; age < MIN(total, MIN(ring.slots, SIM_SELF_TESTS_MAX)); age++) {
        const SimSelfTest *test = &disk->self_tests[age];
        size_t at = ring.start + (total - 1 - age) % ring.slots * (20 + ring.lba_width);
        sim_ata_set(sector, at, kinds[test->kind], 1);
        sim_ata_set(sector, at + 1, self_test_status(test), 1);
        sim_ata_set(sector, at + 2, test->hours, 2);
        sim_ata_set(sector, at + 5, test->block >> 8 * ring.lba_width ? UINT64_MAX : test->block,
                    ring.lba_width);
    }
    sim_ata_set(sector, ring.newest_at, total ? (total - 1) % ring.slots + 1 : 0, 1);
    sim_ata_seal(sector);
}

void sim_ata_self_tests(const SimDisk *disk, unsigned index, SimSector *sector) {
    (void)index;
    fill_ring(disk, (Ring){.start = 2, .slots = 21, .lba_width = 4, .newest_at = 508}, sector);
}

void sim_ata_extended_self_tests(const SimDisk *disk, unsigned index, SimSector *sector) {
    (void)index;
    fill_ring(disk, (Ring){.start = 4, .slots = 19, .lba_width = 6, .newest_at = 2}, sector);
}
