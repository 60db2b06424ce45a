/* A statement about a disk, checked once and applied to any number of them. Private to sim/. */
#pragma once

#include "sim/disk_private.h"

#define SIM_LINE_MAX 4096
#define SIM_WORDS_MAX 256

typedef struct {
    char text[SIM_LINE_MAX + 1];
    const char *word[SIM_WORDS_MAX];
    size_t count;
    size_t next;
} SimWords;

/* Splits at white space outside double quotes, and drops a comment. Escapes stay as they are. */
int sim_words_split(SimWords *words, const char *line, size_t length, Error *error);
/* Takes the next word; "" after the last. */
const char *sim_words_next(SimWords *words);
/* Takes the next word if it is `word`. */
bool sim_words_accept(SimWords *words, const char *word);
/* Removes NAME=VALUE from the words not yet taken, and returns VALUE, or NULL. */
const char *sim_words_option(SimWords *words, const char *name);
int sim_words_end(SimWords *words, Error *error);

/* Says that `word` is not `expected`. */
int sim_word_error(const char *word, const char *expected, Error *error);
int sim_parse_number(const char *word, uint32_t least, uint32_t most, uint32_t *number,
                     Error *error);
/* Decimal, or hexadecimal after 0x. False if it is neither, or needs more than `bits` (below 64).
 */
bool sim_parse_bits(const char *word, unsigned bits, uint64_t *number);
/* Leaves *number alone if the option is absent. */
int sim_option_number(SimWords *words, const char *name, uint32_t least, uint32_t most,
                      uint32_t *number, Error *error);
/* `choices` is such as "off|on"; the result counts from 0. */
int sim_parse_choice(const char *word, const char *choices, uint32_t *choice, Error *error);
int sim_parse_seconds(const char *word, int64_t *seconds, Error *error);
/* Such as "3/1c/00", with `parts` bytes in hexadecimal. */
int sim_parse_code(const char *word, int parts, uint32_t *code, Error *error);
/* Resolves \xNN. The caller frees text->bytes, also after a failure. */
int sim_parse_text(const char *word, size_t longest, SimBytes *text, Error *error);
/* Letters, digits and ._,- alone. */
int sim_check_name(const char *word, Error *error);

typedef struct {
    bool is_block;
    uint64_t block;
    SimDefect defect;
} SimPlace;

int sim_parse_place(const char *word, SimPlace *place, Error *error);

typedef struct SimStatement SimStatement;

struct SimStatement {
    void (*apply)(SimDisk *disk, const SimStatement *statement); /* cannot fail */
    bool changes_paths;                                          /* the kernel would announce it */
    size_t entries; /* the most that it adds to a disk's lists */

    /* The arguments; each verb uses those that it needs. */
    int which;
    uint32_t number;
    uint32_t detail;
    SimBytes text;
    SimPlace *places;
    size_t place_count;
    SimRegion region;
    SimFault fault;
    SimFarmCounts farm;
    SimOverride override;
};

/* Takes the rest of the words. Free the statement whether or not this succeeds. */
int sim_statement_parse(SimStatement *statement, SimWords *words, Error *error);
void sim_statement_free(SimStatement *statement);
/* Returns by how many entries the disk's lists grew. */
int64_t sim_statement_apply(const SimStatement *statement, SimDisk *disk);

/* settings.c. -ENOENT if `name` is no setting. */
int sim_setting_parse(SimStatement *statement, const char *name, SimWords *words, Error *error);
