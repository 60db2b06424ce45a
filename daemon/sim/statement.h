/* Parses the statements about disks in a scenario. A statement is parsed once, and can then be
 * applied to any number of disks. Private to sim/.
 *
 * Unless its comment says otherwise, a function that takes an Error returns 0 or -EINVAL. */
#pragma once

#include "sim/disk_private.h"

#define SIM_LINE_MAX 4096
#define SIM_WORDS_MAX 256

/* The words of one line. `next` is the index of the first word that has not been taken. */
typedef struct {
    char text[SIM_LINE_MAX + 1];
    const char *word[SIM_WORDS_MAX];
    size_t count;
    size_t next;
} SimWords;

/* Splits a line at white space outside double quotes, and drops any comment. It does not resolve
 * escapes. */
int sim_words_split(SimWords *words, const char *line, size_t length, Error *error);
/* Takes the next word, or returns "" if none is left. */
const char *sim_words_next(SimWords *words);
/* Takes the next word if it is `word`. */
bool sim_words_accept(SimWords *words, const char *word);
/* Removes the word NAME=VALUE from those not yet taken, and returns VALUE. Returns NULL if there is
 * no such word. */
const char *sim_words_option(SimWords *words, const char *name);
/* Fails if any word has not been taken. */
int sim_words_end(SimWords *words, Error *error);

/* Sets `error` to say what was expected instead of `word`, and returns -EINVAL. */
int sim_word_error(const char *word, const char *expected, Error *error);
int sim_parse_number(const char *word, uint32_t least, uint32_t most, uint32_t *number,
                     Error *error);
/* Parses a decimal number, or a hexadecimal one after 0x. Returns false for other text, or if the
 * number needs more than `bits` bits. `bits` must be below 64. */
bool sim_parse_bits(const char *word, unsigned bits, uint64_t *number);
/* Takes the option NAME=NUMBER. If it is absent, `*number` is left alone. */
int sim_option_number(SimWords *words, const char *name, uint32_t least, uint32_t most,
                      uint32_t *number, Error *error);
/* Sets `*choice` to the index of `word` in `choices`, which has the form "off|on". */
int sim_parse_choice(const char *word, const char *choices, uint32_t *choice, Error *error);
int sim_parse_seconds(const char *word, int64_t *seconds, Error *error);
/* Parses `parts` hexadecimal bytes with slashes between them, such as "3/1c/00". */
int sim_parse_code(const char *word, int parts, uint32_t *code, Error *error);
/* Copies `word` and resolves its \xNN escapes. The caller frees `text->bytes`, even after a
 * failure. */
int sim_parse_text(const char *word, size_t longest, SimBytes *text, Error *error);
/* Checks that a name has 1 to SIM_NAME_MAX characters, each a letter, a digit or one of ._,- */
int sim_check_name(const char *word, Error *error);

/* A place on the medium, given either as a block number or as cylinder, head and sector. */
typedef struct {
    bool is_block;
    uint64_t block;
    SimDefect defect;
} SimPlace;

int sim_parse_place(const char *word, SimPlace *place, Error *error);

typedef struct SimStatement SimStatement;

struct SimStatement {
    void (*apply)(SimDisk *disk, const SimStatement *statement); /* It cannot fail. */
    bool changes_paths; /* The kernel would send a device event for this change. */
    size_t entries;     /* The most entries that the statement can add to a disk's lists. */

    /* The statement's arguments. Each verb uses those that it needs. */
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

/* Parses the remaining words as one statement. Free the statement even if this fails. */
int sim_statement_parse(SimStatement *statement, SimWords *words, Error *error);
void sim_statement_free(SimStatement *statement);
/* Returns the number of entries by which the disk's lists have grown, which may be negative. */
int64_t sim_statement_apply(const SimStatement *statement, SimDisk *disk);

/* Parses a statement from the table in settings.c. Returns -ENOENT if `name` is not in it. */
int sim_setting_parse(SimStatement *statement, const char *name, SimWords *words, Error *error);
