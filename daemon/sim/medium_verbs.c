/* The statements that damage and mend a disk's surface. */
#include <errno.h>
#include <string.h>

#include "sim/statement.h"

enum {
    GROWN,
    FACTORY
};
enum {
    HEAL,
    REASSIGN
};

static int parse_places(SimStatement *statement, SimWords *words, Error *error) {
    do {
        SimPlace place;
        if (sim_parse_place(sim_words_next(words), &place, error) < 0)
            return -EINVAL;
        ARRAY_PUSH(statement->places, statement->place_count, place);
    } while (words->next < words->count);
    statement->entries = statement->place_count;
    return 0;
}

static SimDefect defect_at(const SimDisk *disk, const SimPlace *place) {
    return place->is_block ? sim_place_of(disk, place->block) : place->defect;
}

static uint64_t block_at(const SimDisk *disk, const SimPlace *place) {
    return place->is_block ? place->block : sim_block_of(disk, place->defect);
}

static void apply_defect(SimDisk *disk, const SimStatement *statement) {
    AUTO_FREE SimDefect *defects = xcalloc(statement->place_count, sizeof *defects);
    for (size_t i = 0; i < statement->place_count; i++)
        defects[i] = defect_at(disk, &statement->places[i]);
    sim_list_add(disk, statement->which == FACTORY ? &disk->factory : &disk->grown, defects,
                 statement->place_count);
}

static void apply_remove(SimDisk *disk, const SimStatement *statement) {
    for (size_t i = 0; i < statement->place_count; i++)
        sim_list_remove(disk, defect_at(disk, &statement->places[i]));
}

/* A count that is 1 if left out. */
static int parse_count(SimStatement *statement, SimWords *words, Error *error) {
    statement->number = 1;
    if (words->next == words->count)
        return 0;
    return sim_parse_number(sim_words_next(words), 1, SIM_LIST_MAX, &statement->number, error);
}

static int parse_additions(SimStatement *statement, SimWords *words, Error *error) {
    int result = parse_count(statement, words, error);
    statement->entries = statement->number;
    return result;
}

static int parse_region(SimStatement *statement, SimWords *words, Error *error) {
    SimRegion *region = &statement->region;
    uint32_t head = UINT32_MAX;
    *region = SIM_ANYWHERE;
    if (sim_option_number(words, "head", 0, UINT8_MAX, &head, error) < 0 ||
        sim_option_number(words, "from", 0, SIM_CYLINDER_MAX, &region->first_cylinder, error) < 0 ||
        sim_option_number(words, "to", region->first_cylinder, SIM_CYLINDER_MAX,
                          &region->last_cylinder, error) < 0)
        return -EINVAL;
    if (head != UINT32_MAX)
        region->head = head;
    return parse_additions(statement, words, error);
}

static void apply_grow(SimDisk *disk, const SimStatement *statement) {
    sim_grow(disk, statement->number, statement->region);
}

static void apply_shrink(SimDisk *disk, const SimStatement *statement) {
    sim_shrink(disk, statement->number);
}

static int parse_scratch(SimStatement *statement, SimWords *words, Error *error) {
    const char *word = sim_words_next(words);
    statement->places = xcalloc(1, sizeof *statement->places);
    if (sim_parse_place(word, statement->places, error) < 0)
        return -EINVAL;
    if (statement->places->defect.last)
        return sim_word_error(word, "a place that is not a range", error);
    return parse_additions(statement, words, error);
}

static void apply_spread(SimDisk *disk, const SimStatement *statement) {
    if (statement->places)
        disk->scratch = defect_at(disk, statement->places);
    else if (disk->scratch.cylinder == 0)
        disk->scratch = sim_random_place(disk, SIM_ANYWHERE);
    sim_spread(disk, statement->number);
}

static void apply_factory_list(SimDisk *disk, const SimStatement *statement) {
    sim_add_factory_defects(disk, statement->number);
}

static void apply_format(SimDisk *disk, const SimStatement *statement) {
    (void)statement;
    sim_format_unit(disk);
}

static int parse_pending(SimStatement *statement, SimWords *words, Error *error) {
    if (sim_option_number(words, "actuator", 1, 2, &statement->detail, error) < 0)
        return -EINVAL;
    return parse_places(statement, words, error);
}

static void add_pending(SimDisk *disk, uint64_t block, uint32_t lun) {
    if (disk->pending_count < SIM_PENDING_MAX)
        ARRAY_PUSH(disk->pending, disk->pending_count,
                   (SimBadBlock){
                       .block = block, .minutes = sim_power_on_minutes(disk), .lun = (uint8_t)lun});
}

static void apply_pending(SimDisk *disk, const SimStatement *statement) {
    for (size_t i = 0; i < statement->place_count; i++)
        add_pending(disk, block_at(disk, &statement->places[i]), statement->detail);
}

static void apply_weaken(SimDisk *disk, const SimStatement *statement) {
    for (size_t i = 0; i < MIN(statement->number, SIM_PENDING_MAX); i++)
        add_pending(disk, sim_block_of(disk, sim_random_place(disk, statement->region)), 0);
}

/* Takes the oldest pending blocks off their page. */
static void apply_resolve(SimDisk *disk, const SimStatement *statement) {
    size_t count = MIN(statement->number, disk->pending_count);
    if (count == 0)
        return;
    if (statement->which == REASSIGN) {
        AUTO_FREE SimDefect *defects = xcalloc(count, sizeof *defects);
        for (size_t i = 0; i < count; i++)
            defects[i] = sim_place_of(disk, disk->pending[i].block);
        sim_list_add(disk, &disk->grown, defects, count);
    }
    disk->pending_count -= count;
    memmove(disk->pending, disk->pending + count, disk->pending_count * sizeof *disk->pending);
}

static int parse_scan(SimStatement *statement, SimWords *words, Error *error) {
    statement->number = 1;
    const char *sense = sim_words_option(words, "sense");
    if (sim_option_number(words, "status", 0, 15, &statement->number, error) < 0 ||
        (sense && sim_parse_code(sense, 3, &statement->detail, error) < 0))
        return -EINVAL;
    return parse_places(statement, words, error);
}

/* An entry for a block that is listed already changes in place; a full log drops its oldest. */
static void apply_scan(SimDisk *disk, const SimStatement *statement) {
    for (size_t i = 0; i < statement->place_count; i++) {
        SimBadBlock entry = {block_at(disk, &statement->places[i]), sim_power_on_minutes(disk),
                             (uint8_t)statement->number, .sense = statement->detail};
        size_t at = 0;
        while (at < disk->scanned_count && disk->scanned[at].block != entry.block)
            at++;
        if (at < disk->scanned_count) {
            disk->scanned[at].status = entry.status;
            continue;
        }
        if (disk->scanned_count == SIM_SCAN_MAX)
            memmove(disk->scanned, disk->scanned + 1, --disk->scanned_count * sizeof entry);
        ARRAY_PUSH(disk->scanned, disk->scanned_count, entry);
    }
}

static int parse_self_test(SimStatement *statement, SimWords *words, Error *error) {
    if (sim_parse_choice(sim_words_next(words), "default|short|long", &statement->number, error) <
            0 ||
        sim_parse_choice(sim_words_next(words), "passed|aborted|failed|running", &statement->detail,
                         error) < 0)
        return -EINVAL;
    return words->next < words->count ? parse_places(statement, words, error) : 0;
}

/* A test that was running gets its result in place; a full log drops its oldest. */
static void apply_self_test(SimDisk *disk, const SimStatement *statement) {
    static const uint8_t results[] = {0, 1, 7, 15};
    SimSelfTest *tests = disk->self_tests;
    if (tests[0].result != 15)
        memmove(tests + 1, tests, (SIM_SELF_TESTS_MAX - 1) * sizeof *tests);
    uint8_t result = results[statement->detail];
    uint32_t hours = result == 15 ? 0 : MIN(sim_power_on_minutes(disk) / 60, UINT16_MAX);
    tests[0] = (SimSelfTest){(uint8_t)statement->number, result, (uint16_t)hours,
                             statement->places ? block_at(disk, statement->places) : UINT64_MAX};
}

const SimVerb sim_medium_verbs[] = {
    {"defect", parse_places, apply_defect, GROWN},
    {"grow", parse_region, apply_grow, 0},
    {"scratch", parse_scratch, apply_spread, 0},
    {"spread", parse_additions, apply_spread, 0},
    {"remove", parse_places, apply_remove, 0},
    {"shrink", parse_count, apply_shrink, 0},
    {"format", NULL, apply_format, 0},
    {"factory", parse_places, apply_defect, FACTORY},
    {"factory-list", parse_additions, apply_factory_list, 0},
    {"pending", parse_pending, apply_pending, 0},
    {"weaken", parse_region, apply_weaken, 0},
    {"reassign", parse_count, apply_resolve, REASSIGN},
    {"heal", parse_count, apply_resolve, HEAL},
    {"scan", parse_scan, apply_scan, 0},
    {"self-test", parse_self_test, apply_self_test, 0},
    {0},
};
