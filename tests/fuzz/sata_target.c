/* A SATA disk whose replies the input spoils. Random sectors would never pass a checksum, so they
 * start as the simulated disk's. */
#include <errno.h>
#include <string.h>

#include "../unit/forbidden.h"
#include "ata/command.h"
#include "ata/smart.h"
#include "fuzz.h"
#include "rig.h"
#include "sim/disk.h"

/* The input is a row of these. */
typedef struct {
    uint8_t later; /* commands to let pass first */
    uint8_t how;
    uint8_t offset[2];
    uint8_t value;
} Damage;

static SimDisk *disk;
static const Damage *next;
static size_t left;
static unsigned passed;

static void spoil(const Damage *damage, ScsiReply *reply, uint8_t *data) {
    static const int errors[] = {EPERM, ENODEV, ETIMEDOUT, EMSGSIZE, EBUSY, EIO};
    size_t offset = (size_t)damage->offset[1] << 8 | damage->offset[0];
    if (damage->how % 8 == 0) {
        *reply = (ScsiReply){.error = -errors[damage->value % COUNT_OF(errors)]};
    } else if (damage->how % 8 == 1) {
        reply->status = STATUS_CHECK_CONDITION;
        reply->sense[offset % 24] = damage->value;
        reply->sense_length = damage->how / 8;
    } else if (reply->received >= ATA_SECTOR) {
        offset %= reply->received;
        uint8_t *sector = data + offset / ATA_SECTOR * ATA_SECTOR;
        uint8_t sum = sector_sum(sector);
        data[offset] = damage->value;
        if (damage->how % 8 > 2)
            sector[ATA_SECTOR - 1] += (uint8_t)(sum - sector_sum(sector));
    }
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    (void)transport;
    REQUIRE(ata_command_allowed(command) && !command_is_forbidden(command));
    ScsiReply reply;
    sim_disk_execute(
        disk, &(SimRequest){0, command->cdb, command->cdb_length, .in_length = command->in_length},
        data, &reply);
    for (; left > 0 && passed >= next->later % 32U; next++, left--, passed = 0)
        spoil(next, &reply, data);
    passed++;
    return reply;
}

static void close_nothing(Transport *transport) {
    (void)transport;
}

static int scan(Source *source, Path **paths, size_t *count) {
    (void)source;
    *paths = xcalloc(*count = 1, sizeof(Path));
    sim_disk_describe(disk, 0, *paths);
    return 0;
}

static bool suspended(Source *source, const Path *path) {
    (void)source, (void)path;
    return false;
}

static uint64_t io_count(Source *source, const Path *path) {
    (void)source, (void)path;
    return sim_disk_commands(disk) + 1;
}

static Transport *open_disk(Source *source, const Path *path) {
    static Transport transport = {execute, close_nothing};
    (void)source, (void)path;
    return &transport;
}

static void free_disk(Source *source) {
    (void)source;
    sim_disk_free(disk);
}

void fuzz_sata(const uint8_t *data, size_t size) {
    static const char *const statements[] = {
        "vendor ATA",        "farm on",
        "elements on",       "grow 20",
        "weaken 40",         "self-test long failed 7",
        "error unc count=9", "attribute 184 200 value=1 threshold=99"};
    Error error;
    disk = sim_disk_new("sda");
    for (size_t i = 0; i < COUNT_OF(statements); i++)
        REQUIRE(sim_disk_apply(disk, statements[i], &error) == 0);
    next = (const Damage *)data;
    left = size / sizeof(Damage);
    passed = 0;

    Source source = {.scan = scan,
                     .suspended = suspended,
                     .io_count = io_count,
                     .open = open_disk,
                     .free = free_disk};
    Rig rig;
    rig_start(&rig, &source);
    for (int polls = 0; polls < 4 && left > 0; polls++) {
        rig_poll(&rig);
        sim_disk_apply(disk, "grow 1", &error);
        sim_disk_apply(disk, "error unc", &error);
        if (polls == 1)
            sim_disk_apply(disk, "error-log summary", &error);
    }
    rig_stop(&rig);
}
