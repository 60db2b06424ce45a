/* MODE SENSE (6) and (10). */
#include "sim/exchange.h"

enum {
    GEOMETRY = 0x04,
    CACHING = 0x08,
    CONTROL = 0x0a,
    POWER = 0x1a,
    EXCEPTIONS = 0x1c
};
enum {
    ALL_PAGES = 0x3f,
    CHANGEABLE_VALUES = 1
};

/* The page's whole size, or 0 if the disk lacks it. */
static size_t page_size(const SimDisk *disk, unsigned page) {
    switch (page) {
    case GEOMETRY:
        return disk->setting[SET_GEOMETRY_PAGE] ? 24 : 0;
    case CACHING:
        return 20;
    case POWER:
        return disk->setting[SET_POWER_PAGE] ? 40 : 0;
    case CONTROL:
    case EXCEPTIONS:
        return 12;
    default:
        return 0;
    }
}

static void fill_page(const SimDisk *disk, Buffer *data, size_t start, unsigned page) {
    if (page == GEOMETRY) {
        sim_patch(data, start + 2, disk->setting[SET_CYLINDERS], 3);
        sim_patch(data, start + 5, disk->setting[SET_HEADS], 1);
        sim_patch(data, start + 20, disk->setting[SET_RPM], 2);
    } else if (page == CONTROL) {
        sim_patch(data, start + 2, disk->setting[SET_DESCRIPTOR_SENSE] ? 0x04 : 0, 1);
    } else if (page == POWER) {
        /* Drives keep a value in the STANDBY_Z timer even while its enable bit is clear. */
        uint64_t seconds = disk->setting[SET_STANDBY_TIMER];
        sim_patch(data, start + 3, seconds != 0, 1);
        sim_patch(data, start + 8, 10 * (seconds ? seconds : HOUR), 4);
    } else if (page == EXCEPTIONS) {
        sim_patch(data, start + 2, 0x1006, 2); /* warnings on; reported on request */
    }
}

void sim_answer_mode_sense(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    const uint8_t *cdb = exchange->cdb;
    Buffer *data = &exchange->data;
    size_t width = cdb[0] == SIM_OP_MODE_SENSE_10 ? 2 : 1; /* of the header's length fields */
    unsigned asked = cdb[2] & 0x3fU;
    if ((asked != ALL_PAGES && !page_size(disk, asked)) || (cdb[3] != 0 && cdb[3] != 0xff)) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }

    sim_pad(data, 4 * width);
    if (!(cdb[1] & 0x08)) {
        sim_patch(data, 3 * width, 8, width);
        sim_put(data, MIN(sim_capacity(disk), UINT32_MAX), 4);
        sim_put(data, disk->setting[SET_SECTOR_SIZE], 4);
    }
    for (unsigned page = 1; page < ALL_PAGES; page++) {
        size_t start = data->length;
        size_t size = page_size(disk, page);
        if (!size || (asked != page && asked != ALL_PAGES))
            continue;
        sim_put(data, page << 8 | (size - 2), 2);
        sim_pad(data, start + size);
        if (cdb[2] >> 6 != CHANGEABLE_VALUES)
            fill_page(disk, data, start, page);
    }
    sim_patch(data, 0, data->length - width, width);
}
