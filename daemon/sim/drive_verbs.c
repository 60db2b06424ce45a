/* The statements about who a disk is, how it is attached, and how it fails. */
#include <errno.h>
#include <string.h>

#include "sim/statement.h"

#define FORMAT_NAMES                                                                          \
    "short-block|extended-bytes|extended-sector|long-block|bytes-from-index|physical-sector|" \
    "vendor"
#define FAULT_NAMES                                                                       \
    "not-found|medium-error|glistv-clear|plistv-set|short|stale|rejected|unit-attention|" \
    "becoming-ready|formatting|sense|busy|reservation-conflict|host-error|timeout|dead|denied"
#define SCOPE_NAMES \
    "usual|all|power|inquiry|mode|log|translate|list|list-10|list-12|entries|factory"

static const size_t longest_text[SIM_TEXT_COUNT] = {
    [SIM_VENDOR] = 8,     [SIM_MODEL] = 16, [SIM_FIRMWARE] = 4,    [SIM_SERIAL] = 251,
    [SIM_ENCLOSURE] = 63, [SIM_SLOT] = 31,  [SIM_LOG_FILE] = 1024, [SIM_LIST_TAIL] = 1024,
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
    disk->factory.count = 0;
    disk->exception = 0;
    memset(disk->self_tests, 0, sizeof disk->self_tests);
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
    disk->activity++;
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

/* A fault replaces its like, and pushes out the oldest when there is no room. */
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

const SimVerb sim_drive_verbs[] = {
    {"vendor", parse_text, apply_text, SIM_VENDOR},
    {"model", parse_text, apply_text, SIM_MODEL},
    {"firmware", parse_text, apply_text, SIM_FIRMWARE},
    {"serial", parse_text, apply_text, SIM_SERIAL},
    {"enclosure", parse_text, apply_text, SIM_ENCLOSURE},
    {"slot", parse_text, apply_text, SIM_SLOT},
    {"log", parse_text, apply_text, SIM_LOG_FILE},
    {"list-tail", parse_text, apply_text, SIM_LIST_TAIL},
    {"wwn", parse_wwn, apply_wwn, 0},
    {"swap", NULL, apply_swap, 0},
    {"plug", parse_path, apply_plug, true},
    {"unplug", parse_path, apply_plug, false},
    {"node", parse_node, apply_node, 0},
    {"formats", parse_formats, apply_formats, 0},
    {"ssd", NULL, apply_ssd, 0},
    {"io", NULL, apply_io, 0},
    {"exception", parse_exception, apply_exception, 0},
    {"fault", parse_fault, apply_fault, 0},
    {"clear", parse_clear, apply_clear, 0},
    {"hang", parse_hang, apply_fault, 0},
    {"release", NULL, apply_clear, SIM_FAULT_HANG},
    {0},
};
