/* The SMART data of a simulated SATA disk: attributes, thresholds, overall health, and the
 * self-test and error logs. */
#include "sim/ata/drive.h"

#define ATTRIBUTES_MAX 30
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
} SmartAttribute;

static bool predicts_failure(const SimDisk *disk) {
    return disk->exception >> 8 == 0x5d;
}

/* Fills in an attribute from the disk's state. Returns false for an attribute that the drive has
 * only if a scenario sets it. */
static bool fill_automatic(const SimDisk *disk, SmartAttribute *attribute) {
    switch (attribute->id) {
    case READ_ERROR_RATE:
        attribute->threshold = 44;
        attribute->value = predicts_failure(disk) ? attribute->threshold : HEALTHY;
        return true;
    case SPIN_UP_TIME:
        attribute->threshold = 1;
        attribute->raw = 8000;
        return true;
    case REALLOCATED:
        attribute->threshold = 10;
        attribute->raw = disk->grown.count;
        return true;
    case POWER_ON_HOURS:
        attribute->raw = sim_power_on_minutes(disk) / 60;
        return true;
    case UNCORRECTABLE:
        attribute->raw = disk->setting[SET_UNCORRECTED_READS];
        return true;
    case HEAD_LOADS:
        attribute->raw = disk->head_loads;
        return true;
    case TEMPERATURE:
        attribute->raw = disk->setting[SET_TEMPERATURE];
        return true;
    case PENDING:
        attribute->raw = disk->pending_count;
        return true;
    case OFFLINE_UNCORRECTABLE:
        return true;
    case LINK_ERRORS:
        attribute->raw = disk->setting[SET_LINK_ERRORS];
        return true;
    default:
        return false;
    }
}

static size_t list_attributes(const SimDisk *disk, SmartAttribute attributes[ATTRIBUTES_MAX]) {
    size_t count = 0;
    for (unsigned id = 1; id <= UINT8_MAX && count < ATTRIBUTES_MAX; id++) {
        SimOverride given = disk->attributes ? disk->attributes[id] : (SimOverride){0};
        SmartAttribute attribute = {.id = (uint8_t)id, .value = HEALTHY};
        bool present = fill_automatic(disk, &attribute);
        if (given.source == SIM_OVERRIDE_ABSENT || (given.source == SIM_OVERRIDE_AUTO && !present))
            continue;
        if (given.source == SIM_OVERRIDE_FIXED)
            attribute.raw = given.number;
        attribute.pre_failure = attribute.threshold > 0;
        if (given.threshold)
            attribute.threshold = given.threshold;
        if (given.normalized)
            attribute.value = given.value;
        attributes[count++] = attribute;
    }
    return count;
}

bool sim_ata_failing(const SimDisk *disk) {
    SmartAttribute attributes[ATTRIBUTES_MAX];
    size_t count = list_attributes(disk, attributes);
    for (size_t i = 0; i < count; i++)
        if (attributes[i].pre_failure && attributes[i].value <= attributes[i].threshold)
            return true;
    return predicts_failure(disk);
}

/* Returns the status byte: the result in its upper half, and the tenths of the test that were left
 * in its lower half. */
static unsigned self_test_status(const SimSelfTest *test) {
    return test->result ? (unsigned)test->result << 4 | 9 : 0;
}

void sim_ata_attributes(const SimDisk *disk, SimSector *sector) {
    SmartAttribute attributes[ATTRIBUTES_MAX];
    size_t count = list_attributes(disk, attributes);
    sim_ata_set(sector, 0, 16, 2);
    for (size_t i = 0, at = 2; i < count; i++, at += 12) {
        sim_ata_set(sector, at, attributes[i].id, 1);
        sim_ata_set(sector, at + 1, attributes[i].pre_failure ? 0x33 : 0x32, 2);
        sim_ata_set(sector, at + 3, attributes[i].value, 1);
        sim_ata_set(sector, at + 4, attributes[i].value, 1); /* The worst value so far. */
        sim_ata_set(sector, at + 5, attributes[i].raw, 6);
    }
    sim_ata_set(sector, 363, self_test_status(&disk->self_tests[0]), 1);
    sim_ata_set(sector, 367, disk->setting[SET_SELF_TEST_PAGE] ? 0x31 : 0, 1);
    sim_ata_set(sector, 368, 3, 2); /* The drive saves its attributes. */
    sim_ata_set(sector, 370, disk->setting[SET_ERROR_LOG] != SIM_NO_ERROR_LOG, 1);
    /* The minutes that a short, a long and a conveyance test take. */
    sim_ata_set(sector, 372, 0x02f001, 3);
    sim_ata_set_checksum(sector);
}

void sim_ata_thresholds(const SimDisk *disk, SimSector *sector) {
    SmartAttribute attributes[ATTRIBUTES_MAX];
    size_t count = list_attributes(disk, attributes);
    sim_ata_set(sector, 0, 16, 2);
    for (size_t i = 0; i < count; i++)
        sim_ata_set(sector, 2 + 12 * i, (unsigned)attributes[i].threshold << 8 | attributes[i].id,
                    2);
    sim_ata_set_checksum(sector);
}

/* The layout of a self-test log. Both logs are rings, and their entries differ only in the width of
 * the LBA. */
typedef struct {
    size_t start;
    size_t slots;
    size_t lba_width;
    /* The offset of the field that holds the number of the newest slot, from 1. */
    size_t newest_at;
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
    sim_ata_set_checksum(sector);
}

void sim_ata_self_tests(const SimDisk *disk, unsigned index, SimSector *sector) {
    (void)index;
    fill_ring(disk, (Ring){.start = 2, .slots = 21, .lba_width = 4, .newest_at = 508}, sector);
}

void sim_ata_extended_self_tests(const SimDisk *disk, unsigned index, SimSector *sector) {
    (void)index;
    fill_ring(disk, (Ring){.start = 4, .slots = 19, .lba_width = 6, .newest_at = 2}, sector);
}

/* The error logs: the summary log, 01h, and the extended one, 03h. */

#define READ_DMA_EXT 0x25
#define FAILED_STATUS 0x51
#define ACTIVE_STATE 3

/* Returns the error in one slot of a ring of `slots` entries, or NULL if that slot is empty. */
static const SimLoggedError *error_in(const SimDisk *disk, size_t slot, size_t slots) {
    if (slot >= disk->error_count)
        return NULL;
    size_t number = slot + (disk->error_count - 1 - slot) / slots * slots;
    return &disk->errors[number % SIM_ERRORS_MAX];
}

static size_t newest_slot(const SimDisk *disk, size_t slots) {
    return disk->error_count ? (disk->error_count - 1) % slots + 1 : 0;
}

void sim_ata_errors(const SimDisk *disk, unsigned index, SimSector *sector) {
    (void)index;
    const size_t slots = 5;
    sim_ata_set(sector, 0, newest_slot(disk, slots) << 8 | 1, 2);
    for (size_t slot = 0; slot < slots; slot++) {
        const SimLoggedError *error = error_in(disk, slot, slots);
        if (!error)
            continue;
        /* An entry lists five commands, and the last is the one that failed. */
        size_t command = 2 + 90 * slot + 48;
        size_t result = command + 12;
        uint64_t address = 0x40000000 | MIN(error->block, 0x0fffffffU);
        sim_ata_set(sector, command + 2, address << 8 | 8, 5);
        sim_ata_set(sector, command + 7, READ_DMA_EXT, 1);
        sim_ata_set(sector, result + 1, error->bits, 1);
        sim_ata_set(sector, result + 3, address, 4);
        sim_ata_set(sector, result + 7, FAILED_STATUS, 1);
        sim_ata_set(sector, result + 27, (unsigned)error->hours << 8 | ACTIVE_STATE, 3);
    }
    sim_ata_set(sector, 452, MIN(disk->error_count, UINT16_MAX), 2);
    sim_ata_set_checksum(sector);
}

/* Writes a 48-bit LBA in register order: each of the three low bytes is followed by the matching
 * high byte. */
static void set_block(SimSector *sector, size_t offset, uint64_t block) {
    for (size_t i = 0; i < 6; i++)
        sim_ata_set(sector, offset + i % 3 * 2 + i / 3, block >> 8 * i, 1);
}

void sim_ata_extended_errors(const SimDisk *disk, unsigned index, SimSector *sector) {
    const size_t per_sector = 4;
    size_t slots = per_sector * disk->setting[SET_ERROR_LOG_SECTORS];
    sim_ata_set(sector, 0, newest_slot(disk, slots) << 16 | 1, 4);
    for (size_t i = 0; i < per_sector; i++) {
        const SimLoggedError *error = error_in(disk, index * per_sector + i, slots);
        if (!error)
            continue;
        size_t command = 4 + 124 * i + 72;
        size_t result = command + 18;
        sim_ata_set(sector, command + 3, 8, 2);
        set_block(sector, command + 5, error->block);
        sim_ata_set(sector, command + 11, READ_DMA_EXT << 8 | 0x40, 2);
        sim_ata_set(sector, result + 1, error->bits, 1);
        set_block(sector, result + 4, error->block);
        sim_ata_set(sector, result + 10, FAILED_STATUS << 8 | 0x40, 2);
        sim_ata_set(sector, result + 31, (unsigned)error->hours << 8 | ACTIVE_STATE, 3);
    }
    sim_ata_set(sector, 500, MIN(disk->error_count, UINT16_MAX), 2);
    sim_ata_set_checksum(sector);
}
