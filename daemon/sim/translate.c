/* SEND DIAGNOSTIC and RECEIVE DIAGNOSTIC RESULTS: Translate Address, from a block to its place. */
#include <string.h>

#include "sim/exchange.h"

enum {
    RESERVED_AREA = 0x80,
    BLOCK_OUT_OF_RANGE = 0x052100
};

static bool can_translate(const SimDisk *disk, unsigned from, unsigned to) {
    uint32_t supplied = disk->setting[SET_TRANSLATE_FROM];
    uint32_t wanted = disk->setting[SET_TRANSLATE_TO];
    return ((from == SIM_SHORT_BLOCK && supplied != SIM_FROM_LONG) ||
            (from == SIM_LONG_BLOCK && supplied != SIM_FROM_SHORT)) &&
           ((to == SIM_PHYSICAL_SECTOR && wanted != SIM_TO_BYTES) ||
            (to == SIM_BYTES_FROM_INDEX && wanted != SIM_TO_SECTOR));
}

static uint64_t supplied_block(const uint8_t *page) {
    return sim_get(page + 6, page[4] == SIM_SHORT_BLOCK ? 4 : 8);
}

static uint32_t check_page(const SimDisk *disk, const uint8_t *page, size_t length) {
    if (length == 4 && sim_get(page, 4) == 0)
        return 0;
    if (length != sizeof disk->diagnostic || sim_get(page, 4) != 0x4000000a ||
        disk->setting[SET_TRANSLATE_FROM] == SIM_FROM_NONE ||
        !can_translate(disk, page[4], page[5]))
        return SIM_INVALID_PARAMETER;
    if (page[4] == SIM_SHORT_BLOCK && sim_get(page + 10, 4) != 0)
        return SIM_INVALID_PARAMETER;
    return supplied_block(page) < sim_capacity(disk) ? 0 : BLOCK_OUT_OF_RANGE;
}

void sim_answer_send_diagnostic(SimExchange *exchange) {
    SimDisk *disk = exchange->disk;
    const SimRequest *request = exchange->request;
    if (exchange->cdb[1] != 0x10 || sim_get(exchange->cdb + 3, 2) != request->out_length) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    memset(disk->diagnostic, 0, sizeof disk->diagnostic);
    exchange->sense = check_page(disk, request->out, request->out_length);
    if (!exchange->sense)
        memcpy(disk->diagnostic, request->out, request->out_length);
}

static void put_translation(const SimDisk *disk, Buffer *data) {
    const uint8_t *sent = disk->diagnostic;
    SimFormat format = sent[5];
    uint32_t manner = disk->setting[SET_TRANSLATION];
    sim_put(data, sent[4], 1);
    sim_put(data, format | (manner == SIM_RESULT_RESERVED ? RESERVED_AREA : 0), 1);

    SimDefect place = sim_place_of(disk, supplied_block(sent));
    int results = manner == SIM_RESULT_RESERVED ? 0 : manner == SIM_RESULT_SEVERAL ? 4 : 1;
    for (; results > 0; results--, place.sector++) {
        sim_put_address(disk, data, format, place);
        if (format == SIM_BYTES_FROM_INDEX) {
            /* These come in pairs: the block's first byte, then its last. */
            sim_put_address(disk, data, format, place);
            sim_patch(data, data->length - 4,
                      (place.sector + UINT64_C(1)) * disk->setting[SET_SECTOR_SIZE] - 1, 4);
        }
    }
}

void sim_answer_receive_diagnostic(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    Buffer *data = &exchange->data;
    uint8_t page = exchange->cdb[1] & 1 ? exchange->cdb[2] : disk->diagnostic[0];
    if (page != 0 && page != disk->diagnostic[0]) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    sim_put(data, (uint32_t)page << 24, 4);
    if (page == DIAGNOSTIC_TRANSLATE)
        put_translation(disk, data);
    else if (disk->setting[SET_TRANSLATE_FROM] == SIM_FROM_NONE)
        sim_put(data, 0, 1);
    else
        sim_put(data, DIAGNOSTIC_TRANSLATE, 2);
    sim_patch(data, 2, data->length - 4, 2);
}
