/* Log A6h of a simulated SATA disk. It holds Seagate's FARM data, or noise that stands for another
 * maker's use of that address. */
#include "sim/ata/drive.h"

#define PAGES 6U
#define PAGE_SECTORS 32U
#define FOREIGN_SECTORS 16U
#define HEADS_MAX 24U
#define SIGNATURE UINT64_C(0x4641524d4552)

/* The one sector of a FARM page that is being read. `start` is its byte offset in the page. Fields
 * outside it are not written. */
typedef struct {
    SimSector *sector;
    size_t start;
} Window;

static bool shows(Window window, size_t offset) {
    return offset >= window.start && offset < window.start + SIM_ATA_SECTOR;
}

/* A field carries "supported" and "valid" bits in its top byte. */
static void set_field(Window window, size_t offset, uint64_t value) {
    if (shows(window, offset))
        sim_ata_set(window.sector, offset - window.start, UINT64_C(0xc0) << 56 | value, 8);
}

static size_t count_heads(const SimDisk *disk) {
    return MIN(disk->setting[SET_HEADS], HEADS_MAX);
}

static void set_by_head(const SimDisk *disk, Window window, size_t offset, const uint64_t *values) {
    for (size_t head = 0; head < count_heads(disk); head++)
        set_field(window, offset + 8 * head, values[head]);
}

/* Each field holds four characters, with each pair swapped as in IDENTIFY DEVICE. */
static void set_string(Window window, size_t offset, SimBytes text) {
    for (size_t field = 0; field < 2; field++) {
        uint64_t value = 0;
        for (size_t i = 4 * field; i < 4 * field + 4; i++)
            value |= (uint64_t)(i < text.length ? text.bytes[i] : ' ') << 8 * (i % 4 ^ 1);
        set_field(window, offset + 8 * field, value);
    }
}

static void fill_header(const SimDisk *disk, Window window) {
    const uint64_t fields[] = {disk->setting[SET_FARM_SIGNATURE] ? SIGNATURE : 0,
                               4,
                               19,
                               PAGES,
                               (uint64_t)PAGES * PAGE_SECTORS * SIM_ATA_SECTOR,
                               (uint64_t)PAGE_SECTORS * SIM_ATA_SECTOR,
                               HEADS_MAX};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        set_field(window, 8 * i, fields[i]);
}

static void fill_drive(const SimDisk *disk, Window window) {
    const uint32_t *setting = disk->setting;
    set_string(window, 16, disk->text[SIM_SERIAL]);
    set_string(window, 32, disk->text[SIM_WWN]);
    set_field(window, 48, 0x53415441); /* SATA */
    set_field(window, 56, sim_capacity(disk) & 0xffffffffffff);
    set_field(window, 64, setting[SET_SECTOR_SIZE] << setting[SET_PHYSICAL_SHIFT]);
    set_field(window, 72, setting[SET_SECTOR_SIZE]);
    set_field(window, 88, count_heads(disk));
    set_field(window, 104, setting[SET_RPM]);
    set_string(window, 112, disk->text[SIM_FIRMWARE]);
    set_field(window, 152, sim_power_on_minutes(disk) / 60 + setting[SET_FARM_HOURS]);

    uint64_t health[HEADS_MAX] = {0};
    uint64_t removed = 0;
    for (uint32_t head = 0; head < count_heads(disk); head++) {
        health[head] = sim_head_health(disk, head);
        removed |= (uint64_t)(health[head] == SIM_REMOVED) << head;
    }
    set_field(window, 344, removed != 0);
    set_field(window, 368, removed);
    if (setting[SET_ELEMENTS])
        set_by_head(disk, window, 448, health);
}

static void fill_counts(const SimDisk *disk, unsigned page, Window window) {
    SimFarmTally tally = sim_farm_tally(disk, count_heads(disk));
    if (page == 3) {
        set_field(window, 16, tally.total[SIM_UNRECOVERABLE]);
        set_field(window, 24, disk->setting[SET_UNCORRECTED_WRITES]);
        set_field(window, 32, tally.total[SIM_REALLOCATED]);
        set_field(window, 56, tally.total[SIM_CANDIDATES]);
        set_by_head(disk, window, 568, (uint64_t[HEADS_MAX]){0}); /* No error was repeated. */
        set_by_head(disk, window, 760, tally.by_head[SIM_UNRECOVERABLE]);
    } else {
        set_by_head(disk, window, 5192, tally.by_head[SIM_REALLOCATED]);
        set_by_head(disk, window, 5384, tally.by_head[SIM_CANDIDATES]);
    }
}

unsigned sim_ata_farm_size(const SimDisk *disk) {
    if (disk->setting[SET_FARM_FOREIGN])
        return FOREIGN_SECTORS;
    return disk->setting[SET_FARM] ? PAGES * PAGE_SECTORS : 0;
}

void sim_ata_farm(const SimDisk *disk, unsigned index, SimSector *sector) {
    if (disk->setting[SET_FARM_FOREIGN]) {
        Random noise = {index};
        for (size_t at = 0; at < SIM_ATA_SECTOR; at += 8)
            sim_ata_set(sector, at, random_next(&noise), 8);
        return;
    }
    unsigned page = index / PAGE_SECTORS;
    Window window = {sector, (size_t)(index % PAGE_SECTORS) * SIM_ATA_SECTOR};
    if (page == 0) {
        fill_header(disk, window);
        return;
    }
    set_field(window, 0, page);
    set_field(window, 8, 0); /* The number of this copy of the page. */
    if (page == 1)
        fill_drive(disk, window);
    else if (page == 3 || page == 5)
        fill_counts(disk, page, window);
}
