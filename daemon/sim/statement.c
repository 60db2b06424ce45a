#include "sim/statement.h"

#include <errno.h>
#include <string.h>

static const SimVerb *find_verb(const char *name) {
    const SimVerb *const tables[] = {sim_drive_verbs, sim_medium_verbs};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const SimVerb *verb = tables[i]; verb->name; verb++)
            if (strcmp(verb->name, name) == 0)
                return verb;
    return NULL;
}

int sim_statement_parse(SimStatement *statement, SimWords *words, Error *error) {
    const char *name = sim_words_next(words);
    const SimVerb *verb = find_verb(name);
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
