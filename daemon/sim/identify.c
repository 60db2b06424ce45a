/* Answers the commands with which a disk describes itself: INQUIRY, REPORT LUNS, READ CAPACITY, GET
 * PHYSICAL ELEMENT STATUS and MODE SENSE. */
#include "sim/ata/drive.h"

static void put_padded(Buffer *data, SimBytes text, size_t width) {
    for (size_t i = 0; i < width; i++)
        sim_put(data, i < text.length ? text.bytes[i] : ' ', 1);
}

static void put_standard(const SimDisk *disk, Buffer *data) {
    sim_put(data, 0x000612, 3); /* SPC-4, hierarchical LUNs, response format 2 */
    sim_put(data, 96 - 5, 1);
    sim_put(data, disk->setting[SET_PORTS] > 1 ? 0x001002 : 0x000002, 3); /* MULTIP, CMDQUE */
    put_padded(data, sim_inquiry_text(disk, SIM_VENDOR), 8);
    put_padded(data, sim_inquiry_text(disk, SIM_MODEL), 16);
    put_padded(data, sim_inquiry_text(disk, SIM_FIRMWARE), 4);
    sim_pad(data, 96);
}

static void put_designators(SimExchange *exchange) {
    Buffer *data = &exchange->data;
    uint8_t name[16];
    size_t length = sim_designator(exchange->disk, exchange->request->path, name);
    unsigned port = exchange->request->path / exchange->disk->setting[SET_LUNS] + 1;
    if (length) {
        sim_put(data, 0x01030000 | length, 4);
        buffer_append(data, name, length);
        sim_put(data, 0x61930008, 4); /* The name of the SAS port. */
        sim_put(data, UINT64_C(5) << 60 | (sim_get(name, 8) << 4 >> 4 ^ port), 8);
    }
    sim_put(data, 0x61940004, 4); /* The relative target port. */
    sim_put(data, port, 4);
}

static bool put_vpd_page(SimExchange *exchange, uint8_t page) {
    const SimDisk *disk = exchange->disk;
    Buffer *data = &exchange->data;
    bool has_ata_page = sim_is_sata(disk) && disk->setting[SET_IDENTIFY_PAGE];
    sim_put(data, page, 1);
    sim_put(data, 0, 2);
    if (page == 0x00) {
        sim_put(data, 0x008083, 3);
        if (has_ata_page)
            sim_put(data, 0x89, 1);
        sim_put(data, 0xb0b1, 2);
        if (disk->setting[SET_ZONED])
            sim_put(data, 0xb6, 1);
    } else if (page == 0x80) {
        SimBytes serial = disk->text[SIM_SERIAL];
        put_padded(data, serial, sim_is_sata(disk) ? SIM_ATA_SERIAL_MAX : serial.length);
    } else if (page == 0x83) {
        put_designators(exchange);
    } else if (page == 0x89 && has_ata_page) {
        sim_put_ata_information(disk, data);
    } else if (page == 0xb0 || (page == 0xb6 && disk->setting[SET_ZONED])) {
        sim_pad(data, 64);
    } else if (page == 0xb1) {
        sim_put(data, disk->setting[SET_RPM], 2);
        sim_put(data, 2, 2); /* 3.5 inch */
        sim_put(data, disk->setting[SET_LUNS] > 1 ? 0x40 : 0, 1);
        sim_pad(data, 64);
    } else {
        return false;
    }
    sim_patch(data, 2, data->length - 4, 2);
    return true;
}

void sim_answer_inquiry(SimExchange *exchange) {
    bool vpd = exchange->cdb[1] & 1;
    sim_put(&exchange->data, exchange->disk->setting[SET_ZONED] ? 0x14 : 0x00, 1);
    if (!vpd && exchange->cdb[2] == 0) {
        put_standard(exchange->disk, &exchange->data);
    } else if (!vpd || !put_vpd_page(exchange, exchange->cdb[2])) {
        exchange->data.length = 0;
        exchange->sense = SIM_INVALID_CDB_FIELD;
    }
}

void sim_answer_report_luns(SimExchange *exchange) {
    uint64_t luns = exchange->disk->setting[SET_LUNS];
    sim_put(&exchange->data, luns * 8 << 32, 8);
    for (uint64_t lun = 0; lun < luns; lun++)
        sim_put(&exchange->data, lun << 48, 8);
}

void sim_answer_capacity(SimExchange *exchange) {
    uint64_t last = sim_capacity(exchange->disk) - 1;
    if (exchange->cdb[0] == SIM_OP_READ_CAPACITY_10) {
        sim_put(&exchange->data, MIN(last, UINT32_MAX), 4);
    } else if ((exchange->cdb[1] & 0x1f) == 0x10) {
        sim_put(&exchange->data, last, 8);
    } else {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    sim_put(&exchange->data, exchange->disk->setting[SET_SECTOR_SIZE], 4);
    sim_pad(&exchange->data, exchange->cdb[0] == SIM_OP_READ_CAPACITY_10 ? 8 : 32);
}

void sim_answer_element_status(SimExchange *exchange) {
    /* libata does not translate the SCSI form of this command. */
    if (exchange->disk->setting[SET_ELEMENTS] && !sim_is_sata(exchange->disk))
        sim_put_elements(exchange, sim_get(exchange->cdb + 6, 4), exchange->cdb[14] >> 6);
    else
        exchange->sense = SIM_INVALID_CDB_FIELD;
}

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

/* Returns the size of a mode page with its header, or 0 if the disk lacks the page. */
static size_t mode_page_size(const SimDisk *disk, unsigned page) {
    switch (page) {
    case GEOMETRY:
        return disk->setting[SET_GEOMETRY_PAGE] && !sim_is_sata(disk) ? 24 : 0;
    case CACHING:
        return 20;
    case POWER:
        return disk->setting[SET_POWER_PAGE] && !sim_is_sata(disk) ? 40 : 0;
    case CONTROL:
    case EXCEPTIONS:
        return 12;
    default:
        return 0;
    }
}

static void fill_mode_page(const SimDisk *disk, Buffer *data, size_t start, unsigned page) {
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
        sim_patch(data, start + 2, 0x1006, 2); /* Enable warnings, and report them on request. */
    }
}

void sim_answer_mode_sense(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    const uint8_t *cdb = exchange->cdb;
    Buffer *data = &exchange->data;
    /* The width of the header's length fields. */
    size_t width = cdb[0] == SIM_OP_MODE_SENSE_10 ? 2 : 1;
    unsigned asked = cdb[2] & 0x3fU;
    if ((asked != ALL_PAGES && !mode_page_size(disk, asked)) || (cdb[3] != 0 && cdb[3] != 0xff)) {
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
        size_t size = mode_page_size(disk, page);
        if (!size || (asked != page && asked != ALL_PAGES))
            continue;
        sim_put(data, page << 8 | (size - 2), 2);
        sim_pad(data, start + size);
        if (cdb[2] >> 6 != CHANGEABLE_VALUES)
            fill_mode_page(disk, data, start, page);
    }
    sim_patch(data, 0, data->length - width, width);
}
