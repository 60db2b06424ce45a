/* GET PHYSICAL ELEMENT STATUS. */
#include "sim/exchange.h"

static SimElement *find_element(const SimDisk *disk, uint32_t id) {
    for (size_t i = 0; i < disk->element_count; i++)
        if (disk->elements[i].id == id)
            return &disk->elements[i];
    return NULL;
}

void sim_set_health(SimDisk *disk, uint32_t id, uint8_t health) {
    SimElement *element = find_element(disk, id);
    if (element)
        element->health = health;
    else
        ARRAY_PUSH(disk->elements, disk->element_count, (SimElement){id, health});
}

void sim_answer_element_status(SimExchange *exchange) {
    const SimDisk *disk = exchange->disk;
    Buffer *data = &exchange->data;
    if (!disk->setting[SET_ELEMENTS]) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    bool only_bad = exchange->cdb[14] >> 6 == 1;
    size_t matching = 0;
    size_t returned = 0;
    sim_pad(data, 32);
    for (uint32_t head = 0; head < disk->setting[SET_HEADS]; head++) {
        uint32_t id = disk->setting[SET_FIRST_ELEMENT] + head;
        const SimElement *element = find_element(disk, id);
        uint8_t health = element ? element->health : 0x01;
        if (id < sim_get(exchange->cdb + 6, 4) || (only_bad && health <= 0x64))
            continue;
        sim_put(data, id, 8);
        sim_put(data, 0x0100U | health, 8); /* a storage element */
        sim_put(data, UINT64_MAX, 8);       /* whose capacity is not told */
        sim_put(data, 0, 8);
        matching++;
        returned += data->length <= exchange->allocation;
    }
    sim_patch(data, 0, matching, 4);
    sim_patch(data, 4, returned, 4);
}
