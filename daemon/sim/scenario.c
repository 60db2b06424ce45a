/* Parses the text of a scenario into its disks and its steps. */
#include <errno.h>
#include <search.h>
#include <string.h>

#include "sim/timeline.h"
#include "util/file.h"

#define FILE_MAX (4U << 20)
/* A statement for a group counts once for each of its disks. */
#define STATEMENTS_MAX 1000000U

typedef struct {
    const char *name;
    size_t index;
} NamedDisk;

typedef struct {
    Scenario *scenario;
    SimWords words;
    unsigned line;
    void *names;       /* A tsearch() tree of NamedDisk. */
    size_t first_disk; /* With `disk_count`, the disks that the next statements apply to. */
    size_t disk_count;
    size_t statements;
    size_t entries;
    bool timed; /* A time has been parsed, so it is too late for a `history` line. */
} Parser;

static int compare_names(const void *a, const void *b) {
    return strcmp(((const NamedDisk *)a)->name, ((const NamedDisk *)b)->name);
}

static const NamedDisk *find_disk(const Parser *parser, const char *name) {
    NamedDisk *const *found = tfind(&(NamedDisk){.name = name}, &parser->names, compare_names);
    return found ? *found : NULL;
}

static int add_disk(Parser *parser, const char *name, uint32_t ordinal, Error *error) {
    Scenario *scenario = parser->scenario;
    if (scenario->disk_count == SIM_DISKS_MAX)
        return error_set(error, -EINVAL, "a scenario has at most %u disks", SIM_DISKS_MAX);
    if (find_disk(parser, name))
        return error_set(error, -EINVAL, "a disk named %s exists already", name);
    SimDisk *disk = sim_disk_new(name);
    disk->ordinal = ordinal;
    NamedDisk named = {disk->name, scenario->disk_count};
    if (!tsearch(xmemdup(&named, 1, sizeof named), &parser->names, compare_names))
        abort();
    scenario->disks = array_grow(scenario->disks, scenario->disk_count, sizeof(SimDisk *));
    scenario->disks[scenario->disk_count++] = disk;
    return 0;
}

static int parse_disk(Parser *parser, Error *error) {
    const char *name = sim_words_next(&parser->words);
    if (sim_check_name(name, error) < 0)
        return -EINVAL;
    const NamedDisk *known = find_disk(parser, name);
    parser->first_disk = known ? known->index : parser->scenario->disk_count;
    parser->disk_count = 1;
    return known ? 0 : add_disk(parser, name, 1, error);
}

static int parse_disks(Parser *parser, Error *error) {
    SimWords *words = &parser->words;
    uint32_t count = 0;
    if (sim_parse_number(sim_words_next(words), 1, SIM_DISKS_MAX, &count, error) < 0)
        return -EINVAL;
    const char *prefix = words->next < words->count ? sim_words_next(words) : "sim";
    if (sim_check_name(prefix, error) < 0)
        return -EINVAL;
    parser->first_disk = parser->scenario->disk_count;
    parser->disk_count = count;
    for (uint32_t ordinal = 1; ordinal <= count; ordinal++) {
        AUTO_FREE char *name = xasprintf("%s%u", prefix, ordinal);
        if (add_disk(parser, name, ordinal, error) < 0)
            return -EINVAL;
    }
    return 0;
}

static int parse_history(Parser *parser, Error *error) {
    if (parser->timed)
        return error_set(error, -EINVAL,
                         "'history' must come only once, and before any 'at' or 'every'");
    parser->timed = true;
    return sim_parse_seconds(sim_words_next(&parser->words), &parser->scenario->history, error);
}

static int parse_signed(const char *word, int64_t *seconds, Error *error) {
    if (sim_parse_seconds(word + (*word == '+' || *word == '-'), seconds, error) < 0)
        return -EINVAL;
    if (*word == '-')
        *seconds = -*seconds;
    return 0;
}

/* A time with a sign counts from the end of the history, and any other from the beginning. */
static int parse_time(Parser *parser, int64_t *time, Error *error) {
    const char *word = sim_words_next(&parser->words);
    if (parse_signed(word, time, error) < 0)
        return -EINVAL;
    if (*word == '+' || *word == '-')
        *time += parser->scenario->history;
    return *time < 0 ? sim_word_error(word, "a time after the scenario begins", error) : 0;
}

static int parse_every(Parser *parser, SimStep *step, Error *error) {
    SimWords *words = &parser->words;
    if (sim_parse_seconds(sim_words_next(words), &step->period, error) < 0)
        return -EINVAL;
    if (step->period == 0)
        return error_set(error, -EINVAL, "every: the period must be at least 1s");
    step->due = step->period;
    step->until = INT64_MAX / 2;
    if ((sim_words_accept(words, "from") && parse_time(parser, &step->due, error) < 0) ||
        (sim_words_accept(words, "to") && parse_time(parser, &step->until, error) < 0))
        return -EINVAL;
    return step->until < step->due
               ? error_set(error, -EINVAL, "every: the 'to' time comes before the first repetition")
               : 0;
}

static int parse_host_action(SimWords *words, HostAction *action, Error *error) {
    uint32_t kind = 0;
    if (sim_parse_choice(sim_words_next(words), "stop|start|reboot|clock|reload", &kind, error) < 0)
        return -EINVAL;
    action->kind = kind;
    if (kind == HOST_STEP_CLOCK || (kind == HOST_REBOOT && words->next < words->count))
        if (parse_signed(sim_words_next(words), &action->seconds, error) < 0)
            return -EINVAL;
    return sim_words_end(words, error);
}

static int parse_disk_statement(Parser *parser, SimStep *step, Error *error) {
    if (sim_statement_parse(&step->statement, &parser->words, error) < 0)
        return -EINVAL;
    if (parser->disk_count == 0)
        return error_set(error, -EINVAL, "this statement needs a 'disk' or 'disks' line before it");
    step->first_disk = parser->first_disk;
    step->disk_count = parser->disk_count;
    parser->statements += parser->disk_count;
    parser->entries += parser->disk_count * step->statement.entries;
    if (parser->statements > STATEMENTS_MAX)
        return error_set(error, -EINVAL,
                         "the scenario has over %u statements, counting each once for every disk "
                         "that it applies to",
                         STATEMENTS_MAX);
    if (parser->entries > SIM_ENTRIES_MAX)
        return error_set(error, -EINVAL,
                         "the scenario adds over %d entries to the lists of its disks",
                         SIM_ENTRIES_MAX);
    return 0;
}

static int parse_step(Parser *parser, Error *error) {
    SimWords *words = &parser->words;
    SimStep step = {.line = parser->line};
    int result = 0;
    if (sim_words_accept(words, "at"))
        result = parse_time(parser, &step.due, error);
    else if (sim_words_accept(words, "every"))
        result = parse_every(parser, &step, error);
    if (result < 0)
        return result;
    bool timed = words->next > 0;
    parser->timed |= timed;

    bool acks = sim_words_accept(words, "ack");
    if (acks || sim_words_accept(words, "unack")) {
        step.action =
            (HostAction){acks ? HOST_ACK : HOST_UNACK, 0, parser->first_disk, parser->disk_count};
        result =
            timed && parser->disk_count > 0
                ? sim_words_end(words, error)
                : error_set(error, -EINVAL,
                            "'%s' must follow 'at' or 'every', and needs a 'disk' line before it",
                            acks ? "ack" : "unack");
    } else if (!sim_words_accept(words, "host")) {
        result = parse_disk_statement(parser, &step, error);
    } else if (timed) {
        result = parse_host_action(words, &step.action, error);
    } else {
        result = error_set(error, -EINVAL, "'host' must follow 'at' or 'every'");
    }

    if (result == 0 && timed) {
        sim_scenario_schedule(parser->scenario, &step);
        return 0;
    }
    if (result == 0)
        sim_scenario_play(parser->scenario, &step);
    sim_statement_free(&step.statement);
    return result;
}

static int parse_line(Parser *parser, const char *line, size_t length, Error *error) {
    SimWords *words = &parser->words;
    int result = sim_words_split(words, line, length, error);
    if (result < 0 || words->count == 0)
        return result;
    if (sim_words_accept(words, "history"))
        result = parse_history(parser, error);
    else if (sim_words_accept(words, "disk"))
        result = parse_disk(parser, error);
    else if (sim_words_accept(words, "disks"))
        result = parse_disks(parser, error);
    else
        result = parse_step(parser, error);
    return result < 0 ? result : sim_words_end(words, error);
}

int scenario_parse(const char *file_name, const char *text, Scenario **scenario, Error *error) {
    Parser parser = {.scenario = sim_scenario_new()};
    Error cause;
    int result = 0;
    while (*text && result == 0) {
        size_t length = strcspn(text, "\n");
        parser.line++;
        result = parse_line(&parser, text, length, &cause);
        text += length + (text[length] == '\n');
    }
    tdestroy(parser.names, free);
    if (result < 0) {
        sim_scenario_free(parser.scenario);
        return error_set(error, result, "%s:%u: %s", file_name, parser.line, cause.text);
    }
    *scenario = parser.scenario;
    return 0;
}

int scenario_read(const char *name, Buffer *raw, Error *error) {
    if (strcmp(name, "shelf") != 0)
        return file_read_raw(name, FILE_MAX, raw, error);
    buffer_add(raw, sim_shelf_scenario);
    return 0;
}
