/* The fields that several replies share. */
#include "sim/exchange.h"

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
    sim_put(data, 10, 5); /* information, then the additional length */
    sim_put(data, 0, 4);
    sim_put(data, sense, 2);
    sim_put(data, 0, 4);
}

void sim_put_address(const SimDisk *disk, Buffer *data, SimFormat format, SimDefect place) {
    if (format == SIM_SHORT_BLOCK || format == SIM_LONG_BLOCK) {
        sim_put(data, sim_block_of(disk, place), format == SIM_SHORT_BLOCK ? 4 : 8);
        return;
    }
    uint32_t position = place.sector;
    if (position != SIM_WHOLE_TRACK &&
        (format == SIM_BYTES_FROM_INDEX || format == SIM_EXTENDED_BYTES))
        position *= disk->setting[SET_SECTOR_SIZE];
    if (format == SIM_EXTENDED_BYTES || format == SIM_EXTENDED_SECTOR)
        position = (position & 0x0fffffff) | (place.last ? 0x80000000 : 0);
    sim_put(data, (uint64_t)place.cylinder << 40 | (uint64_t)place.head << 32 | position, 8);
}
