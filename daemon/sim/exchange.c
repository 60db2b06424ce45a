/* Reads and writes the fields that several replies share. */
#include "sim/exchange.h"

#include <byteswap.h>
#include <string.h>

uint64_t sim_get(const uint8_t *bytes, size_t width) {
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value = value << 8 | bytes[i];
    return value;
}

void sim_patch(Buffer *data, size_t offset, uint64_t value, size_t width) {
    for (; width > 0; width--, value >>= 8)
        data->data[offset + width - 1] = (char)(value & 0xff);
}

void sim_put(Buffer *data, uint64_t value, size_t width) {
    buffer_reserve(data, width);
    sim_patch(data, data->length, value, width);
    buffer_commit(data, width);
}

void sim_pad(Buffer *data, size_t length) {
    if (length <= data->length)
        return;
    size_t missing = length - data->length;
    memset(buffer_reserve(data, missing), 0, missing);
    buffer_commit(data, missing);
}

void sim_put_sense(Buffer *data, uint32_t sense, bool descriptor) {
    if (descriptor) {
        sim_put(data, 0x72, 1);
        sim_put(data, sense, 3);
        sim_put(data, 0, 4);
        return;
    }
    sim_put(data, 0x7000, 2);
    sim_put(data, sense >> 16, 1);
    sim_put(data, 10, 5); /* The information field, and then the additional length. */
    sim_put(data, 0, 4);
    sim_put(data, sense, 2);
    sim_put(data, 0, 4);
}

static void patch_number(SimExchange *exchange, size_t offset, uint32_t number) {
    sim_patch(&exchange->data, offset, sim_is_sata(exchange->disk) ? bswap_32(number) : number, 4);
}

void sim_put_elements(SimExchange *exchange, uint64_t first, unsigned filter) {
    const SimDisk *disk = exchange->disk;
    Buffer *data = &exchange->data;
    uint32_t matching = 0;
    uint32_t returned = 0;
    sim_pad(data, 32);
    for (uint32_t head = 0; head < disk->setting[SET_HEADS]; head++) {
        uint32_t id = disk->setting[SET_FIRST_ELEMENT] + head;
        uint8_t health = sim_head_health(disk, head);
        if (id < first || (filter == 1 && health <= SIM_HEALTH_LIMIT))
            continue;
        sim_put(data, 0, 8);
        patch_number(exchange, data->length - 4, id);
        sim_put(data, 0x0100U | health, 8); /* The type is "storage element". */
        sim_put(data, UINT64_MAX, 8);       /* Its capacity is not reported. */
        sim_put(data, 0, 8);
        matching++;
        returned += data->length <= exchange->allocation;
    }
    patch_number(exchange, 0, matching);
    patch_number(exchange, 4, returned);
}
