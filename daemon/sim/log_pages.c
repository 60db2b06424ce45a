/* Answers LOG SENSE, with a function for each log page. */
#include "sim/exchange.h"

enum {
    PAGE_LENGTH_MAX = 0xffff,
    ALWAYS = SET_COUNT
};

typedef struct {
    uint8_t page;
    uint8_t subpage;
    int setting; /* The SimSetting that turns the page on, or ALWAYS. */
    void (*put)(SimExchange *exchange);
} LogPage;

/* Appends the header of a log parameter. Returns false, and appends nothing, if the command asked
 * to start at a later parameter or if the page is full. */
static bool begin(SimExchange *exchange, size_t code, size_t length) {
    if (code < sim_get(exchange->cdb + 5, 2) || exchange->data.length + length > PAGE_LENGTH_MAX)
        return false;
    sim_put(&exchange->data, code << 16 | 0x0300 | length, 4);
    return true;
}

static void put_number(SimExchange *exchange, size_t code, uint64_t value, size_t width) {
    if (begin(exchange, code, width))
        sim_put(&exchange->data, value, width);
}

static void put_errors(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    unsigned page = exchange->cdb[2] & 0x3fU;
    SimSetting uncorrected = page == 2   ? SET_UNCORRECTED_WRITES
                             : page == 3 ? SET_UNCORRECTED_READS
                                         : SET_UNCORRECTED_VERIFIES;
    /* Healthy drives correct reads by the million. */
    uint64_t corrected = page == 3 ? sim_power_on_minutes(disk) * UINT64_C(211) : 0;
    for (size_t code = 0; code < 5; code++)
        put_number(exchange, code, code == 0 || code == 3 ? corrected : 0, 4);
    put_number(exchange, 5, (uint64_t)sim_power_on_minutes(disk) << 26, 8);
    put_number(exchange, 6, disk->setting[uncorrected], 4);
}

static void put_format_status(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    put_number(exchange, 0, 0, 4);
    put_number(exchange, 1, 0, 8);
    put_number(exchange, 2, 0, 8);
    put_number(exchange, 3, disk->grown.count, 8);
    put_number(exchange, 4, sim_power_on_minutes(disk) - disk->formatted_at, 4);
}

static void put_temperature(SimExchange *exchange) {
    put_number(exchange, 0, exchange->disk->setting[SET_TEMPERATURE], 2);
    put_number(exchange, 1, 60, 2);
}

/* Entries that were never used are all zeros. */
static void put_self_tests(SimExchange *exchange) {
    /* The kinds of test that only ATA has are logged as short tests. */
    static const unsigned codes[] = {0, 1, 2, 1, 1};
    Buffer *data = &exchange->data;
    for (size_t i = 0; i < SIM_SELF_TESTS_MAX; i++) {
        const SimSelfTest *test = &exchange->disk->self_tests[i];
        bool failed = test->result == 7;
        if (!begin(exchange, i + 1, 16))
            continue;
        sim_put(data, codes[test->kind] << 5 | test->result, 1);
        sim_put(data, failed ? 3 : 0, 1); /* The segment that failed. */
        sim_put(data, test->result == 15 ? 0 : test->hours, 2);
        sim_put(data, test->block, 8);
        sim_put(data, failed ? 0x03110000 : 0, 4);
    }
}

static bool is_listed_here(const SimExchange *exchange, const SimBadBlock *entry) {
    return !entry->lun ||
           entry->lun == exchange->request->path % exchange->disk->setting[SET_LUNS] + 1;
}

static void put_scan(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    Buffer *data = &exchange->data;
    if (begin(exchange, 0, 12)) {
        uint32_t scans = sim_power_on_minutes(disk) / (7 * 24 * 60);
        sim_put(data, sim_power_on_minutes(disk), 4);
        sim_put(data, 8, 2); /* The scan is waiting for its timer. */
        sim_put(data, scans, 2);
        sim_put(data, 0, 2);
        sim_put(data, scans, 2);
    }
    for (size_t i = 0; i < disk->scanned_count; i++) {
        const SimBadBlock *entry = &disk->scanned[i];
        if (!begin(exchange, i + 1, 20))
            continue;
        bool recovered = entry->status == 2 || entry->status == 5;
        sim_put(data, entry->minutes, 4);
        uint32_t usual = recovered ? 0x011802 : 0x031100;
        sim_put(data,
                (uint32_t)entry->status << 20 | (entry->sense ? entry->sense & 0xfffff : usual), 3);
        sim_put(data, 0, 5);
        sim_put(data, entry->block, 8);
    }
}

static void put_pending(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    size_t count = 0;
    for (size_t i = 0; i < disk->pending_count; i++)
        count += is_listed_here(exchange, &disk->pending[i]);
    put_number(exchange, 0, count, 4);
    for (size_t i = 0, code = 0; i < disk->pending_count; i++) {
        if (!is_listed_here(exchange, &disk->pending[i]) || !begin(exchange, ++code, 12))
            continue;
        sim_put(&exchange->data, disk->pending[i].minutes / 60, 4);
        sim_put(&exchange->data, disk->pending[i].block, 8);
    }
}

static void put_exceptions(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    put_number(exchange, 0, disk->exception << 16 | disk->setting[SET_TEMPERATURE] << 8, 4);
}

/* The disk has two ports with one phy each. Its link errors are spread over their eight
 * counters. */
static void put_ports(SimExchange *exchange) {
    const uint64_t expander = UINT64_C(0x500304801ebad53f);
    Buffer *data = &exchange->data;
    uint32_t errors = exchange->disk->setting[SET_LINK_ERRORS];
    uint8_t name[16] = {0};
    sim_designator(exchange->disk, exchange->request->path, name);
    for (unsigned port = 1; port <= 2; port++) {
        if (!begin(exchange, port, 56))
            continue;
        sim_put(data, 0x06000101, 4); /* SAS, generation 1, one phy */
        sim_put(data, (port - 1) << 16 | 48, 4);
        sim_put(data, 0x200b0002, 4); /* Attached to an expander, at 12 Gb/s. */
        sim_put(data, UINT64_C(5) << 60 | (sim_get(name, 8) << 4 >> 4 ^ port), 8);
        sim_put(data, expander + UINT64_C(0x40) * (port - 1), 8);
        sim_put(data, 0, 8);
        for (unsigned counter = 0; counter < 4; counter++)
            sim_put(data, errors / 8 + (port == 1 && counter == 0 ? errors % 8 : 0), 4);
        sim_put(data, 0, 4); /* There are no phy events. */
    }
}

/* FARM values carry "supported" and "valid" bits in their top byte. */
static void put_farm_values(SimExchange *exchange, size_t code, const uint64_t *values,
                            size_t count) {
    if (!begin(exchange, code, 8 * count))
        return;
    for (size_t i = 0; i < count; i++)
        sim_put(&exchange->data, UINT64_C(0xc0) << 56 | values[i], 8);
}

static void put_farm(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    size_t heads = MIN(disk->setting[SET_HEADS], SIM_FARM_HEADS_MAX);
    if (begin(exchange, 0, 72)) {
        const uint64_t header[9] = {0x4641524d4552, 4, 19, 4, 0, 0, heads};
        for (size_t i = 0; i < COUNT_OF(header); i++)
            sim_put(&exchange->data, header[i] | (i ? UINT64_C(0xc0) << 56 : 0), 8);
    }
    uint64_t hours = sim_power_on_minutes(disk) / 60 + disk->setting[SET_FARM_HOURS];
    const uint64_t drive[31] = {1,
                                [7] = sim_capacity(disk),
                                [9] = disk->setting[SET_SECTOR_SIZE],
                                [11] = heads,
                                [13] = disk->setting[SET_RPM],
                                [19] = hours};
    put_farm_values(exchange, 0x01, drive, COUNT_OF(drive));

    SimFarmTally tally = sim_farm_tally(disk, heads);
    const uint64_t *totals = tally.total;
    const uint64_t errors[29] = {3, 0, totals[SIM_UNRECOVERABLE]};
    const uint64_t actuator[20] = {0x52, 0, 0, totals[SIM_REALLOCATED], totals[SIM_CANDIDATES]};
    put_farm_values(exchange, 0x03, errors, COUNT_OF(errors));
    put_farm_values(exchange, 0x21, tally.by_head[SIM_REALLOCATED], heads);
    put_farm_values(exchange, 0x22, tally.by_head[SIM_CANDIDATES], heads);
    put_farm_values(exchange, 0x29, tally.by_head[SIM_UNRECOVERABLE], heads);
    put_farm_values(exchange, 0x52, actuator, COUNT_OF(actuator));
}

static void put_supported(SimExchange *exchange);

static const LogPage pages[] = {
    {0x00, 0x00, ALWAYS, put_supported},
    {0x00, 0xff, SET_SUBPAGE_LIST, put_supported},
    {0x02, 0x00, SET_ERROR_PAGES, put_errors},
    {0x03, 0x00, SET_ERROR_PAGES, put_errors},
    {0x05, 0x00, SET_ERROR_PAGES, put_errors},
    {0x08, 0x00, SET_FORMAT_PAGE, put_format_status},
    {0x0d, 0x00, SET_TEMPERATURE_PAGE, put_temperature},
    {0x10, 0x00, SET_SELF_TEST_PAGE, put_self_tests},
    {0x15, 0x00, SET_SCAN_PAGE, put_scan},
    {0x15, 0x01, SET_PENDING_PAGE, put_pending},
    {0x18, 0x00, SET_PORT_PAGE, put_ports},
    {0x2f, 0x00, SET_EXCEPTIONS_PAGE, put_exceptions},
    {0x3d, 0x03, SET_FARM, put_farm},
};

static bool has_page(const SimDisk *disk, const LogPage *page) {
    return page->setting == ALWAYS || disk->setting[page->setting];
}

static void put_supported(SimExchange *exchange) {
    for (const LogPage *page = pages; page < pages + COUNT_OF(pages); page++) {
        if (!has_page(exchange->disk, page))
            continue;
        if (exchange->cdb[3])
            sim_put(&exchange->data, (unsigned)page->page << 8 | page->subpage, 2);
        else if (!page->subpage)
            sim_put(&exchange->data, page->page, 1);
    }
}

void sim_answer_log_sense(SimExchange *exchange) {
    for (const LogPage *page = pages; page < pages + COUNT_OF(pages); page++) {
        if (page->page != (exchange->cdb[2] & 0x3f) || page->subpage != exchange->cdb[3] ||
            !has_page(exchange->disk, page))
            continue;
        sim_put(&exchange->data, page->page | (page->subpage ? 0x40U : 0), 1);
        sim_put(&exchange->data, page->subpage, 1);
        sim_put(&exchange->data, 0, 2);
        page->put(exchange);
        sim_patch(&exchange->data, 2, exchange->data.length - 4, 2);
        return;
    }
    exchange->sense = SIM_INVALID_CDB_FIELD;
}
