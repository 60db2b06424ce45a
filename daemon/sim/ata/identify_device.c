/* Builds a simulated SATA disk's IDENTIFY DEVICE data. The command of that name, log 30h and the
 * translator's VPD page 89h all return it. */
#include "sim/ata/drive.h"

#define VALID 0x4000U /* Bits 15:14 of a word, which mark its contents as valid. */

static void set_words(SimSector *sector, size_t word, uint64_t value, size_t words) {
    sim_ata_set(sector, 2 * word, value, 2 * words);
}

static void set_string(SimSector *sector, size_t word, SimBytes text, size_t length) {
    for (size_t i = 0; i < length; i++)
        sector->bytes[2 * word + (i ^ 1)] = i < text.length ? text.bytes[i] : ' ';
}

static void set_features(const SimDisk *disk, SimSector *sector) {
    const uint32_t *setting = disk->setting;
    unsigned logs = (setting[SET_SELF_TEST_PAGE] ? 0x02U : 0) | (setting[SET_ATA_LOGS] ? 0x20U : 0);
    unsigned named = disk->text[SIM_WWN].length == 8 ? 0x100 : 0;
    unsigned epc = setting[SET_POWER_PAGE] ? 0x80 : 0;
    set_words(sector, 49, 0x2f00, 1);         /* standby timer, LBA, DMA */
    set_words(sector, 76, 0x010e, 1);         /* queuing, and up to 6 Gb/s */
    set_words(sector, 80, 0x0fe0, 1);         /* up to ACS-4 */
    set_words(sector, 82, 0x0009, 1);         /* power management, SMART */
    set_words(sector, 83, VALID | 0x0400, 1); /* 48 bits */
    set_words(sector, 84, VALID | named | logs, 1);
    set_words(sector, 85, 0x0008 | setting[SET_SMART], 1);
    set_words(sector, 86, 0x8400, 1); /* Words 119 and 120 are valid; 48-bit addresses. */
    set_words(sector, 87, VALID | named | logs, 1);
    set_words(sector, 119, VALID | epc, 1);
    set_words(sector, 120, VALID | epc, 1);
    set_words(sector, 222, 0x10ff, 1); /* SATA 3.2 */
}

static void set_medium(const SimDisk *disk, SimSector *sector) {
    uint32_t size = disk->setting[SET_SECTOR_SIZE];
    uint32_t shift = disk->setting[SET_PHYSICAL_SHIFT];
    /* The geometry that every large drive claims. */
    set_words(sector, 1, 16383, 1);
    set_words(sector, 3, 16, 1);
    set_words(sector, 6, 63, 1);
    set_words(sector, 60, MIN(sim_capacity(disk), 0x0fffffff), 2);
    set_words(sector, 100, sim_capacity(disk), 4);
    set_words(sector, 106, VALID | (shift ? 0x2000 : 0) | (size != 512 ? 0x1000 : 0) | shift, 1);
    set_words(sector, 117, size != 512 ? size / 2 : 0, 2);
    set_words(sector, 168, 2, 1); /* 3.5 inch */
    set_words(sector, 209, VALID, 1);
    set_words(sector, 217, disk->setting[SET_RPM], 1);
}

void sim_ata_identify(const SimDisk *disk, SimSector *sector) {
    set_words(sector, 0, 0x0040, 1); /* not removable */
    set_string(sector, 10, disk->text[SIM_SERIAL], SIM_ATA_SERIAL_MAX);
    set_string(sector, 23, disk->text[SIM_FIRMWARE], 8);
    set_string(sector, 27, disk->text[SIM_MODEL], 40);
    if (disk->text[SIM_WWN].length == 8)
        set_string(sector, 108, disk->text[SIM_WWN], 8);
    set_features(disk, sector);
    set_medium(disk, sector);
    set_words(sector, 255, 0xa5, 1);
    sim_ata_set_checksum(sector);
}

void sim_put_ata_information(const SimDisk *disk, Buffer *data) {
    SimSector identity = {0};
    sim_ata_identify(disk, &identity);
    sim_pad(data, 8);
    buffer_add(data, "SIMULATETranslator      S001");
    sim_put(data, 0x3400500101000000, 8); /* The signature of an ATA drive. */
    sim_put(data, 0x0000000001000000, 8);
    sim_pad(data, 56);
    sim_put(data, 0xec000000, 4); /* The command whose reply follows: IDENTIFY DEVICE. */
    buffer_append(data, identity.bytes, sizeof identity.bytes);
}
