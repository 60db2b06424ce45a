/* The verbs of docs/reference/scenarios.md. Each has a function that parses its arguments and one
 * that applies it to a disk; the table is at the end. Statements that only set a number or a choice
 * are in settings.c. */
#include "sim/statement.h"

#include <errno.h>
#include <string.h>

/* Verbs for a disk's identity, its attachment and its faults. */

#define FORMAT_NAMES                                                                          \
    "short-block|extended-bytes|extended-sector|long-block|bytes-from-index|physical-sector|" \
    "vendor"
#define FAULT_NAMES                                                                                \
    "not-found|medium-error|glistv-clear|plistv-set|short|stale|corrupt|rejected|"                 \
    "unit-attention|becoming-ready|formatting|sense|busy|reservation-conflict|host-error|timeout|" \
    "dead|denied"
#define SCOPE_NAMES                                                                             \
    "usual|all|power|inquiry|mode|log|translate|list|list-10|list-12|entries|factory|elements|" \
    "verdict"

static const size_t longest_text[SIM_TEXT_COUNT] = {
    [SIM_VENDOR] = 8,   [SIM_MODEL] = 40,      [SIM_FIRMWARE] = 8,
    [SIM_SERIAL] = 251, [SIM_ENCLOSURE] = 63,  [SIM_BAY_NAME] = 63,
    [SIM_SLOT] = 31,    [SIM_LOG_FILE] = 1024, [SIM_LIST_TAIL] = 1024,
};

static int parse_text(SimStatement *statement, SimWords *words, Error *error) {
    if (words->next == words->count)
        return sim_word_error("", "a text, or \"\" for none", error);
    statement->changes_paths = statement->which <= SIM_SLOT;
    return sim_parse_text(sim_words_next(words), longest_text[statement->which], &statement->text,
                          error);
}

static void apply_text(SimDisk *disk, const SimStatement *statement) {
    SimText which = (SimText)statement->which;
    SimBytes given = statement->text;
    AUTO_BUFFER Buffer text = {0};
    for (size_t i = 0; i < given.length; i++) {
        if (which != SIM_LIST_TAIL && strncmp((const char *)given.bytes + i, "{n}", 3) == 0) {
            buffer_add_uint(&text, disk->ordinal);
            i += 2;
        } else {
            buffer_append(&text, &given.bytes[i], 1);
        }
    }
    sim_set_text(disk, which, text.data, MIN(text.length, longest_text[which]));
}

static int parse_wwn(SimStatement *statement, SimWords *words, Error *error) {
    statement->changes_paths = true;
    if (sim_words_accept(words, "none"))
        return 0;
    const char *word = sim_words_next(words);
    const char *digits = word + (strncmp(word, "naa.", 4) == 0 ? 4 : 0);
    size_t length = strspn(digits, "0123456789abcdefABCDEF");
    if (digits[length] || (length != 16 && length != 32))
        return sim_word_error(word, "16 or 32 hexadecimal digits, or none", error);
    statement->text = (SimBytes){xcalloc(length / 2 + 1, 1), length / 2};
    for (size_t i = 0; i < length; i += 2)
        statement->text.bytes[i / 2] =
            (uint8_t)strtoul((char[]){digits[i], digits[i + 1], 0}, NULL, 16);
    return 0;
}

static void apply_wwn(SimDisk *disk, const SimStatement *statement) {
    sim_set_text(disk, SIM_WWN, statement->text.bytes, statement->text.length);
}

static void apply_swap(SimDisk *disk, const SimStatement *statement) {
    (void)statement;
    sim_set_identity(disk, ~random_next(&disk->random));
    sim_format_unit(disk);
    usage_free(&disk->usage);
    disk->factory.count = 0;
    disk->exception = 0;
    disk->element_count = 0;
    disk->farm_totals = (SimFarmCounts){0};
    memset(disk->farm_heads, 0, sizeof disk->farm_heads);
    memset(disk->self_tests, 0, sizeof disk->self_tests);
    disk->self_test_count = 0;
    disk->element_changes = 0;
    disk->error_count = 0;
    free(disk->attributes);
    disk->attributes = NULL;
    memset(disk->statistics, 0, sizeof disk->statistics);
}

static int parse_path(SimStatement *statement, SimWords *words, Error *error) {
    statement->changes_paths = true;
    return sim_option_number(words, "path", 1, SIM_PATHS_MAX, &statement->number, error);
}

static void apply_plug(SimDisk *disk, const SimStatement *statement) {
    uint32_t paths = statement->number ? 1U << (statement->number - 1) : UINT32_MAX;
    disk->unplugged = statement->which ? disk->unplugged & ~paths : disk->unplugged | paths;
}

static int parse_node(SimStatement *statement, SimWords *words, Error *error) {
    statement->number = 1;
    if (parse_path(statement, words, error) < 0)
        return -EINVAL;
    const char *name = sim_words_next(words);
    statement->text.bytes = (uint8_t *)xstrdup(name);
    return sim_check_name(name, error);
}

static void apply_node(SimDisk *disk, const SimStatement *statement) {
    char **node = &disk->node[statement->number - 1];
    free(*node);
    *node = xstrdup((const char *)statement->text.bytes);
}

static int parse_user(SimStatement *statement, SimWords *words, Error *error) {
    statement->detail = RELIANCE_UNKNOWN;
    if (sim_parse_choice(sim_words_next(words), "md|zfs|lvm|btrfs|ceph|mount", &statement->number,
                         error) < 0 ||
        sim_parse_text(sim_words_next(words), USER_NAME_SIZE / 4 - 1, &statement->text, error) < 0)
        return -EINVAL;
    statement->changes_paths = true;
    return words->next == words->count
               ? 0
               : sim_parse_choice(sim_words_next(words),
                                  "indirect|unused|redundant|last-copy|unknown|needed",
                                  &statement->detail, error);
}

/* The new user goes first in the list, and replaces any user of the same kind and name. */
static void apply_user(SimDisk *disk, const SimStatement *statement) {
    Usage old = disk->usage;
    disk->usage = (Usage){0};
    DiskUser added =
        user_new(statement->number, (const char *)statement->text.bytes, NULL, statement->detail);
    usage_add(&disk->usage, added);
    for (size_t i = 0; i < old.count; i++)
        if (old.users[i].group != added.group)
            usage_add(&disk->usage, old.users[i]);
    usage_free(&old);
}

static int parse_formats(SimStatement *statement, SimWords *words, Error *error) {
    do {
        uint32_t format = 0;
        if (sim_parse_choice(sim_words_next(words), FORMAT_NAMES, &format, error) < 0)
            return -EINVAL;
        if (!statement->number)
            statement->which = (int)format;
        statement->number |= 1U << format;
    } while (words->next < words->count);
    return 0;
}

static void apply_formats(SimDisk *disk, const SimStatement *statement) {
    disk->formats = (uint8_t)statement->number;
    disk->default_format = (uint8_t)statement->which;
}

static void apply_ssd(SimDisk *disk, const SimStatement *statement) {
    (void)statement;
    disk->formats = 1 << SIM_VENDOR_FORMAT;
    disk->default_format = SIM_VENDOR_FORMAT;
    disk->setting[SET_RPM] = 1;
    disk->setting[SET_GEOMETRY_PAGE] = false;
    disk->setting[SET_TRANSLATE_FROM] = SIM_FROM_NONE;
}

static void apply_io(SimDisk *disk, const SimStatement *statement) {
    (void)statement;
    sim_use(disk);
    disk->io_count++;
}

static int parse_exception(SimStatement *statement, SimWords *words, Error *error) {
    if (sim_words_accept(words, "none"))
        return 0;
    return sim_parse_code(sim_words_next(words), 2, &statement->number, error);
}

static void apply_exception(SimDisk *disk, const SimStatement *statement) {
    disk->exception = statement->number;
}

static int parse_hang(SimStatement *statement, SimWords *words, Error *error) {
    const char *scope_name = sim_words_option(words, "on");
    uint32_t scope = SIM_ON_USUAL;
    if (scope_name && sim_parse_choice(scope_name, SCOPE_NAMES, &scope, error) < 0)
        return -EINVAL;
    statement->fault = (SimFault){.kind = SIM_FAULT_HANG, .scope = (SimScope)scope};
    return sim_option_number(words, "path", 1, SIM_PATHS_MAX, &statement->fault.path, error);
}

static int parse_fault(SimStatement *statement, SimWords *words, Error *error) {
    SimFault *fault = &statement->fault;
    uint32_t kind = 0;
    if (parse_hang(statement, words, error) < 0 ||
        sim_option_number(words, "count", 1, UINT32_MAX, &fault->count, error) < 0 ||
        sim_option_number(words, "after", 0, UINT32_MAX, &fault->after, error) < 0 ||
        sim_parse_choice(sim_words_next(words), FAULT_NAMES, &kind, error) < 0)
        return -EINVAL;
    fault->kind = (SimFaultKind)kind;
    return kind == SIM_FAULT_SENSE ? sim_parse_code(sim_words_next(words), 3, &fault->sense, error)
                                   : 0;
}

/* A new fault replaces one of the same kind, scope and path. If there is no room, the oldest fault
 * is dropped. */
static void apply_fault(SimDisk *disk, const SimStatement *statement) {
    const SimFault *fault = &statement->fault;
    size_t kept = 0;
    for (size_t i = 0; i < disk->fault_count; i++) {
        const SimFault *old = &disk->faults[i];
        if (old->kind != fault->kind || old->scope != fault->scope || old->path != fault->path)
            disk->faults[kept++] = *old;
    }
    if (kept == SIM_FAULTS_MAX)
        memmove(disk->faults, disk->faults + 1, --kept * sizeof *fault);
    disk->fault_count = kept;
    ARRAY_PUSH(disk->faults, disk->fault_count, *fault);
}

static int parse_clear(SimStatement *statement, SimWords *words, Error *error) {
    uint32_t kind = SIM_FAULT_NONE;
    if (words->next < words->count &&
        sim_parse_choice(sim_words_next(words), FAULT_NAMES, &kind, error) < 0)
        return -EINVAL;
    statement->which = (int)kind;
    return 0;
}

static void apply_clear(SimDisk *disk, const SimStatement *statement) {
    size_t kept = 0;
    for (size_t i = 0; i < disk->fault_count && statement->which != SIM_FAULT_NONE; i++)
        if ((int)disk->faults[i].kind != statement->which)
            disk->faults[kept++] = disk->faults[i];
    disk->fault_count = kept;
}

/* Verbs that add and remove defects. */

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

/* Parses an optional count, which is 1 by default. */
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

/* Removes the oldest pending blocks. `reassign` moves them to the grown list, and `heal` does
 * not. */
static void apply_end_pending(SimDisk *disk, const SimStatement *statement) {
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

/* If the block is already listed, its entry gets the new status. A full log drops its oldest
 * entry. */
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
    if (sim_parse_choice(sim_words_next(words), "default|short|long|conveyance|selective",
                         &statement->number, error) < 0 ||
        sim_parse_choice(sim_words_next(words), "passed|aborted|failed|running", &statement->detail,
                         error) < 0)
        return -EINVAL;
    return words->next < words->count ? parse_places(statement, words, error) : 0;
}

/* Returns a power-on hour as the logs store it, in 16 bits. */
static uint16_t logged_hour(const SimDisk *disk, uint32_t hours_ago) {
    uint32_t hours = sim_power_on_minutes(disk) / 60;
    hours -= MIN(hours_ago, hours);
    return (uint16_t)(disk->setting[SET_HOURS_WRAP] ? hours : MIN(hours, UINT16_MAX));
}

/* If a test is running, the result replaces its entry. A full log drops its oldest entry. */
static void apply_self_test(SimDisk *disk, const SimStatement *statement) {
    static const uint8_t results[] = {0, 1, 7, 15};
    SimSelfTest *tests = disk->self_tests;
    if (tests[0].result != 15) {
        memmove(tests + 1, tests, (SIM_SELF_TESTS_MAX - 1) * sizeof *tests);
        disk->self_test_count++;
    }
    uint8_t result = results[statement->detail];
    tests[0] = (SimSelfTest){(uint8_t)statement->number, result, logged_hour(disk, 0),
                             statement->places ? block_at(disk, statement->places) : UINT64_MAX};
}

/* Verbs for what the drive reports about each head. */

static int parse_element_id(SimStatement *statement, SimWords *words, Error *error) {
    return sim_parse_number(sim_words_next(words), 1, SIM_ELEMENT_MAX, &statement->number, error);
}

static int parse_element(SimStatement *statement, SimWords *words, Error *error) {
    const char *health = sim_words_option(words, "health");
    if (!health || sim_parse_code(health, 1, &statement->detail, error) < 0)
        return sim_word_error(health ? health : "", "a hexadecimal byte, as in health=65", error);
    return parse_element_id(statement, words, error);
}

static void apply_element(SimDisk *disk, const SimStatement *statement) {
    sim_set_element_health(disk, statement->number, (uint8_t)statement->detail);
}

/* No known document says that a depopulation counts as a format in log page 08h. So that page stays
 * as it was, and only the element's health shows what happened. */
static void apply_depopulate(SimDisk *disk, const SimStatement *statement) {
    uint32_t formatted_at = disk->formatted_at;
    sim_set_element_health(disk, statement->number, SIM_REMOVED);
    sim_format_unit(disk);
    disk->formatted_at = formatted_at;
}

static int parse_farm_counts(SimStatement *statement, SimWords *words, Error *error) {
    static const char *const names[] = {"reallocated", "candidates", "unrecoverable"};
    for (size_t i = 0; i < SIM_FARM_COUNTS; i++) {
        uint32_t *count = &statement->farm.count[i];
        *count = UINT32_MAX;
        if (sim_option_number(words, names[i], 0, UINT32_MAX - 1, count, error) < 0)
            return -EINVAL;
        statement->farm.given[i] = *count != UINT32_MAX;
    }
    return 0;
}

static int parse_farm_head(SimStatement *statement, SimWords *words, Error *error) {
    if (parse_farm_counts(statement, words, error) < 0)
        return -EINVAL;
    return sim_parse_number(sim_words_next(words), 0, SIM_FARM_HEADS_MAX - 1, &statement->number,
                            error);
}

static void set_farm_counts(SimFarmCounts *counts, const SimFarmCounts *news) {
    for (size_t i = 0; i < SIM_FARM_COUNTS; i++) {
        counts->count[i] = news->given[i] ? news->count[i] : counts->count[i];
        counts->given[i] |= news->given[i];
    }
}

static void apply_farm_head(SimDisk *disk, const SimStatement *statement) {
    set_farm_counts(&disk->farm_heads[statement->number], &statement->farm);
}

static void apply_farm_total(SimDisk *disk, const SimStatement *statement) {
    set_farm_counts(&disk->farm_totals, &statement->farm);
}

/* Verbs that override a SATA drive's counters, or add to its error logs. */

static int parse_override(SimOverride *override, SimWords *words, unsigned bits, Error *error) {
    if (sim_words_accept(words, "auto"))
        return 0;
    override->source = sim_words_accept(words, "none") ? SIM_OVERRIDE_ABSENT : SIM_OVERRIDE_FIXED;
    if (override->source == SIM_OVERRIDE_ABSENT)
        return 0;
    const char *word = sim_words_next(words);
    if (sim_parse_bits(word, bits, &override->number))
        return 0;
    AUTO_FREE char *expected = xasprintf("a number of up to %u bits, none or auto", bits);
    return sim_word_error(word, expected, error);
}

static int parse_attribute(SimStatement *statement, SimWords *words, Error *error) {
    uint32_t value = UINT32_MAX;
    uint32_t threshold = 0;
    if (sim_option_number(words, "value", 0, UINT8_MAX, &value, error) < 0 ||
        sim_option_number(words, "threshold", 1, UINT8_MAX, &threshold, error) < 0 ||
        sim_parse_number(sim_words_next(words), 1, UINT8_MAX, &statement->number, error) < 0)
        return -EINVAL;
    statement->override = (SimOverride){.normalized = value != UINT32_MAX,
                                        .value = (uint8_t)value,
                                        .threshold = (uint8_t)threshold};
    return parse_override(&statement->override, words, 48, error);
}

static void apply_attribute(SimDisk *disk, const SimStatement *statement) {
    if (!disk->attributes)
        disk->attributes = xcalloc(UINT8_MAX + 1, sizeof *disk->attributes);
    disk->attributes[statement->number] = statement->override;
}

static int parse_statistic(SimStatement *statement, SimWords *words, Error *error) {
    if (sim_parse_choice(sim_words_next(words),
                         "reallocated|candidates|uncorrectable|element-changes", &statement->number,
                         error) < 0 ||
        parse_override(&statement->override, words, 32, error) < 0)
        return -EINVAL;
    statement->override.normalized = sim_words_accept(words, "normalized");
    return 0;
}

static void apply_statistic(SimDisk *disk, const SimStatement *statement) {
    disk->statistics[statement->number] = statement->override;
}

static int parse_logged_error(SimStatement *statement, SimWords *words, Error *error) {
    uint32_t kind = 0;
    statement->number = 1;
    if (sim_option_number(words, "count", 1, 2 * UINT16_MAX, &statement->number, error) < 0 ||
        sim_option_number(words, "hours-ago", 0, UINT32_MAX, &statement->detail, error) < 0 ||
        sim_parse_choice(sim_words_next(words), "unc|icrc|idnf|abrt", &kind, error) < 0)
        return -EINVAL;
    statement->which = (const uint8_t[]){0x40, 0x84, 0x10, 0x04}[kind];
    return words->next < words->count ? parse_places(statement, words, error) : 0;
}

/* The new entries cycle through the given places. Entries that later ones would overwrite in the
 * ring are counted, but never written. */
static void apply_logged_error(SimDisk *disk, const SimStatement *statement) {
    if (!disk->errors)
        disk->errors = xcalloc(SIM_ERRORS_MAX, sizeof *disk->errors);
    size_t count = MAX(statement->number, statement->place_count);
    for (size_t i = count - MIN(count, SIM_ERRORS_MAX); i < count; i++) {
        uint64_t block = statement->places
                             ? block_at(disk, &statement->places[i % statement->place_count])
                             : sim_block_of(disk, sim_random_place(disk, SIM_ANYWHERE));
        disk->errors[(disk->error_count + i) % SIM_ERRORS_MAX] = (SimLoggedError){
            (uint8_t)statement->which, logged_hour(disk, statement->detail), block};
    }
    disk->error_count += count;
}

typedef struct {
    const char *name;
    /* NULL if the verb has no arguments. */
    int (*parse)(SimStatement *statement, SimWords *words, Error *error);
    void (*apply)(SimDisk *disk, const SimStatement *statement);
    int which;
} Verb;

static const Verb verbs[] = {
    {"vendor", parse_text, apply_text, SIM_VENDOR},
    {"model", parse_text, apply_text, SIM_MODEL},
    {"firmware", parse_text, apply_text, SIM_FIRMWARE},
    {"serial", parse_text, apply_text, SIM_SERIAL},
    {"enclosure", parse_text, apply_text, SIM_ENCLOSURE},
    {"bay-name", parse_text, apply_text, SIM_BAY_NAME},
    {"slot", parse_text, apply_text, SIM_SLOT},
    {"log", parse_text, apply_text, SIM_LOG_FILE},
    {"list-tail", parse_text, apply_text, SIM_LIST_TAIL},
    {"wwn", parse_wwn, apply_wwn, 0},
    {"swap", NULL, apply_swap, 0},
    {"plug", parse_path, apply_plug, true},
    {"unplug", parse_path, apply_plug, false},
    {"node", parse_node, apply_node, 0},
    {"used-by", parse_user, apply_user, 0},
    {"formats", parse_formats, apply_formats, 0},
    {"ssd", NULL, apply_ssd, 0},
    {"io", NULL, apply_io, 0},
    {"exception", parse_exception, apply_exception, 0},
    {"fault", parse_fault, apply_fault, 0},
    {"clear", parse_clear, apply_clear, 0},
    {"hang", parse_hang, apply_fault, 0},
    {"release", NULL, apply_clear, SIM_FAULT_HANG},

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
    {"reassign", parse_count, apply_end_pending, REASSIGN},
    {"heal", parse_count, apply_end_pending, HEAL},
    {"scan", parse_scan, apply_scan, 0},
    {"self-test", parse_self_test, apply_self_test, 0},

    {"element", parse_element, apply_element, 0},
    {"depopulate", parse_element_id, apply_depopulate, 0},
    {"farm-head", parse_farm_head, apply_farm_head, 0},
    {"farm-total", parse_farm_counts, apply_farm_total, 0},

    {"attribute", parse_attribute, apply_attribute, 0},
    {"statistic", parse_statistic, apply_statistic, 0},
    {"error", parse_logged_error, apply_logged_error, 0},
};

static const Verb *find_verb(const char *name) {
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        if (strcmp(verbs[i].name, name) == 0)
            return &verbs[i];
    return NULL;
}

int sim_statement_parse(SimStatement *statement, SimWords *words, Error *error) {
    const char *name = sim_words_next(words);
    const Verb *verb = find_verb(name);
    Error cause;
    int result = 0;
    *statement = (SimStatement){0};
    if (verb) {
        statement->apply = verb->apply;
        statement->which = verb->which;
        result = verb->parse ? verb->parse(statement, words, &cause) : 0;
    } else {
        result = sim_setting_parse(statement, name, words, &cause);
    }
    if (result == -ENOENT)
        return sim_word_error(name, "a statement", error);
    if (result < 0 || sim_words_end(words, &cause) < 0)
        return error_set(error, -EINVAL, "%s: %s", name, cause.text);
    return 0;
}

void sim_statement_free(SimStatement *statement) {
    free(statement->text.bytes);
    free(statement->places);
}

static int64_t count_entries(const SimDisk *disk) {
    return (int64_t)(disk->grown.count + disk->factory.count + disk->pending_count +
                     disk->scanned_count);
}

int64_t sim_statement_apply(const SimStatement *statement, SimDisk *disk) {
    pthread_mutex_lock(&disk->lock);
    int64_t before = count_entries(disk);
    statement->apply(disk, statement);
    int64_t added = count_entries(disk) - before;
    pthread_mutex_unlock(&disk->lock);
    return added;
}

int sim_disk_apply(SimDisk *disk, const char *statement, Error *error) {
    SimWords words;
    CLEANUP(sim_statement_free) SimStatement parsed = {0};
    if (sim_words_split(&words, statement, strlen(statement), error) < 0 ||
        sim_statement_parse(&parsed, &words, error) < 0)
        return -EINVAL;
    sim_statement_apply(&parsed, disk);
    return 0;
}
