/* GET PHYSICAL ELEMENT STATUS. */
#include <byteswap.h>

#include "sim/exchange.h"

#define HEALTHY 0x01
#define LIMIT 0x64

static SimElement *find_element(const SimDisk *disk, uint32_t id) {
    for (size_t i = 0; i < disk->element_count; i++)
        if (disk->elements[i].id == id)
            return &disk->elements[i];
    return NULL;
}

void sim_set_health(SimDisk *disk, uint32_t id, uint8_t health) {
    SimElement *element = find_element(disk, id);
    disk->element_changes += health > LIMIT && (!element || element->health <= LIMIT);
    if (element)
        element->health = health;
    else
        ARRAY_PUSH(disk->elements, disk->element_count, (SimElement){id, health});
}

uint8_t sim_head_health(const SimDisk *disk, uint32_t head) {
    const SimElement *element = find_element(disk, disk->setting[SET_FIRST_ELEMENT] + head);
    return element ? element->health : HEALTHY;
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
        if (id < first || (filter == 1 && health <= LIMIT))
            continue;
        sim_put(data, 0, 8);
        patch_number(exchange, data->length - 4, id);
        sim_put(data, 0x0100U | health, 8); /* a storage element */
        sim_put(data, UINT64_MAX, 8);       /* whose capacity is not told */
        sim_put(data, 0, 8);
        matching++;
        returned += data->length <= exchange->allocation;
    }
    patch_number(exchange, 0, matching);
    patch_number(exchange, 4, returned);
}

void sim_answer_element_status(SimExchange *exchange) {
    /* libata does not translate this form. */
    if (exchange->disk->setting[SET_ELEMENTS] && !sim_is_sata(exchange->disk))
        sim_put_elements(exchange, sim_get(exchange->cdb + 6, 4), exchange->cdb[14] >> 6);
    else
        exchange->sense = SIM_INVALID_CDB_FIELD;
}
