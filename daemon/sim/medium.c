/* The platters of a simulated disk: its geometry, its two defect lists, and the health and counts
 * of each head. */
#include <string.h>

#include "sim/disk_private.h"

uint64_t sim_capacity(const SimDisk *disk) {
    return sim_block_of(disk, (SimDefect){.cylinder = disk->setting[SET_CYLINDERS]});
}

uint64_t sim_block_of(const SimDisk *disk, SimDefect place) {
    uint64_t track = (uint64_t)place.cylinder * disk->setting[SET_HEADS] + place.head;
    return track * disk->setting[SET_SECTORS] +
           (place.sector == SIM_WHOLE_TRACK ? 0 : place.sector);
}

SimDefect sim_place_of(const SimDisk *disk, uint64_t block) {
    uint64_t track = block / disk->setting[SET_SECTORS];
    return (SimDefect){
        .cylinder = (uint32_t)(track / disk->setting[SET_HEADS]) & SIM_CYLINDER_MAX,
        .head = (uint8_t)(track % disk->setting[SET_HEADS]),
        .sector = (uint32_t)(block % disk->setting[SET_SECTORS]),
    };
}

SimDefect sim_random_place(SimDisk *disk, SimRegion region) {
    uint32_t first = region.first_cylinder;
    uint32_t last = MAX(first, MIN(region.last_cylinder, disk->setting[SET_CYLINDERS] - 1));
    SimDefect place = {.cylinder = first + random_below(&disk->random, last - first + 1)};
    place.head =
        (uint8_t)(region.head >= 0 ? region.head
                                   : random_below(&disk->random, disk->setting[SET_HEADS]));
    place.sector = random_below(&disk->random, disk->setting[SET_SECTORS]);
    return place;
}

static uint64_t sort_key(const SimDefect *defect) {
    return (uint64_t)defect->cylinder << 40 | (uint64_t)defect->head << 32 | defect->sector;
}

static int compare_place(const void *a, const void *b) {
    return (sort_key(a) > sort_key(b)) - (sort_key(a) < sort_key(b));
}

int sim_compare_sequence(const void *a, const void *b) {
    uint32_t first = ((const SimDefect *)a)->sequence;
    uint32_t second = ((const SimDefect *)b)->sequence;
    return (first > second) - (first < second);
}

static void next_generation(SimDisk *disk) {
    disk->generation = (uint16_t)(disk->generation % UINT16_MAX + 1);
}

void sim_list_add(SimDisk *disk, SimList *list, SimDefect *defects, size_t count) {
    count = MIN(count, SIM_LIST_MAX - list->count);
    if (count == 0)
        return;
    for (size_t i = 0; i < count; i++)
        defects[i].sequence = disk->sequence++;
    qsort(defects, count, sizeof *defects, compare_place);

    SimDefect *merged = xreallocarray(NULL, list->count + count, sizeof *merged);
    size_t length = 0;
    for (size_t old = 0, added = 0; old < list->count || added < count;) {
        bool take_old = added == count || (old < list->count &&
                                           compare_place(&list->items[old], &defects[added]) <= 0);
        const SimDefect *next = take_old ? &list->items[old++] : &defects[added++];
        if (length == 0 || compare_place(&merged[length - 1], next) != 0)
            merged[length++] = *next;
    }
    if (length > list->count)
        next_generation(disk);
    free(list->items);
    *list = (SimList){merged, length};
}

void sim_list_remove(SimDisk *disk, SimDefect defect) {
    SimList *list = &disk->grown;
    if (list->count == 0)
        return;
    SimDefect *found = bsearch(&defect, list->items, list->count, sizeof defect, compare_place);
    if (!found)
        return;
    list->count--;
    memmove(found, found + 1, (list->count - (size_t)(found - list->items)) * sizeof defect);
    next_generation(disk);
}

void sim_grow(SimDisk *disk, size_t count, SimRegion region) {
    size_t wanted = MIN(disk->grown.count + count, SIM_LIST_MAX);
    /* A random place may already be in the list, so try again. The number of tries is limited,
     * because the region may be full. */
    for (int tries = 0; tries < 8 && disk->grown.count < wanted; tries++) {
        size_t missing = wanted - disk->grown.count;
        AUTO_FREE SimDefect *defects = xcalloc(missing, sizeof *defects);
        for (size_t i = 0; i < missing; i++)
            defects[i] = sim_random_place(disk, region);
        sim_list_add(disk, &disk->grown, defects, missing);
    }
}

void sim_shrink(SimDisk *disk, size_t count) {
    SimList *list = &disk->grown;
    if (list->count == 0)
        return;
    qsort(list->items, list->count, sizeof *list->items, sim_compare_sequence);
    list->count -= MIN(count, list->count);
    qsort(list->items, list->count, sizeof *list->items, compare_place);
    next_generation(disk);
}

/* A scratch crosses neighbouring tracks at nearly the same angle. */
static void draw_scratch(SimDisk *disk, SimDefect *tip, SimDefect *defects, size_t count) {
    for (size_t i = 0; i < count; i++) {
        defects[i] = *tip;
        tip->cylinder = (tip->cylinder + 1) & SIM_CYLINDER_MAX;
        if (tip->sector < SIM_SECTOR_MAX && random_below(&disk->random, 8) == 0)
            tip->sector++;
    }
}

void sim_spread(SimDisk *disk, size_t cylinders) {
    AUTO_FREE SimDefect *defects = xcalloc(cylinders, sizeof *defects);
    draw_scratch(disk, &disk->scratch, defects, cylinders);
    sim_list_add(disk, &disk->grown, defects, cylinders);
}

void sim_add_factory_defects(SimDisk *disk, size_t count) {
    AUTO_FREE SimDefect *defects = xcalloc(count, sizeof *defects);
    for (size_t done = 0; done < count;) {
        SimDefect tip = sim_random_place(disk, SIM_ANYWHERE);
        uint32_t longest = random_below(&disk->random, 10) == 0 ? 120 : 12;
        size_t length =
            random_below(&disk->random, 2) ? 1 : 1 + random_below(&disk->random, longest);
        length = MIN(length, count - done);
        draw_scratch(disk, &tip, defects + done, length);
        done += length;
    }
    sim_list_add(disk, &disk->factory, defects, count);
}

void sim_format_unit(SimDisk *disk) {
    free(disk->grown.items);
    disk->grown = (SimList){0};
    disk->pending_count = 0;
    disk->scanned_count = 0;
    disk->formatted_at = sim_power_on_minutes(disk);
    next_generation(disk);
}

static SimElement *find_element(const SimDisk *disk, uint32_t id) {
    for (size_t i = 0; i < disk->element_count; i++)
        if (disk->elements[i].id == id)
            return &disk->elements[i];
    return NULL;
}

void sim_set_element_health(SimDisk *disk, uint32_t id, uint8_t health) {
    SimElement *element = find_element(disk, id);
    disk->element_changes +=
        health > SIM_HEALTH_LIMIT && (!element || element->health <= SIM_HEALTH_LIMIT);
    if (element)
        element->health = health;
    else
        ARRAY_PUSH(disk->elements, disk->element_count, (SimElement){id, health});
}

uint8_t sim_head_health(const SimDisk *disk, uint32_t head) {
    const SimElement *element = find_element(disk, disk->setting[SET_FIRST_ELEMENT] + head);
    return element ? element->health : SIM_HEALTHY;
}

SimFarmTally sim_farm_tally(const SimDisk *disk, size_t heads) {
    SimFarmTally tally = {0};
    for (size_t i = 0; i < disk->grown.count; i++)
        tally.by_head[SIM_REALLOCATED][disk->grown.items[i].head]++;
    for (size_t i = 0; i < disk->pending_count; i++)
        tally.by_head[SIM_CANDIDATES][sim_place_of(disk, disk->pending[i].block).head]++;
    for (size_t kind = 0; kind < SIM_FARM_COUNTS; kind++) {
        for (size_t head = 0; head < heads; head++) {
            if (disk->farm_heads[head].given[kind])
                tally.by_head[kind][head] = disk->farm_heads[head].count[kind];
            tally.total[kind] += tally.by_head[kind][head];
        }
        if (disk->farm_totals.given[kind])
            tally.total[kind] = disk->farm_totals.count[kind];
    }
    return tally;
}
