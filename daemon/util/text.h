/* Numbers, durations and foreign strings, to and from text. */
#pragma once

#include "util/buffer.h"

#define MINUTE INT64_C(60)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define USEC_PER_SECOND INT64_C(1000000)

/* Copies as much of `source` as fits. Always terminates. */
void text_copy(char *target, size_t size, const char *source);
#define TEXT_COPY(array, source) text_copy((array), sizeof(array), (source))

/* Turns bytes from a device into printable ASCII. Spaces and NULs at either end are padding and
 * go; any other byte outside 20h-7Eh becomes \xNN. Every string from a disk passes through here,
 * so later stages need only the quoting of their own syntax. */
void text_from_device(char *target, size_t size, const uint8_t *bytes, size_t length);

/* Appends `text` with control characters and invalid UTF-8 written as \xNN. */
void text_add_printable(Buffer *buffer, const char *text);

/* A whole decimal number up to `limit`. Returns -EINVAL or -ERANGE otherwise. */
int text_parse_uint(const char *text, uint64_t limit, uint64_t *number);

/* "15m", "15min", "1h 30m", "1.5 hours", "250ms". Every number but 0 needs its unit. Returns
 * -EINVAL, or -ERANGE beyond a thousand years. */
int text_parse_duration(const char *text, int64_t *microseconds);

/* The suffix that makes a noun agree with `count`. */
const char *text_plural(uint64_t count);

/* What goes before item `index` of `count` in "a, b and c". */
const char *text_list_separator(size_t index, size_t count);

/* Appends a sentence, or the start of one, with a space before it unless it is the first. */
void text_add_sentence(Buffer *text, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same for a clause, which gets a capital and a full stop. */
void text_add_clause_as_sentence(Buffer *text, const char *clause);

/* The name of this machine, in printable ASCII. */
typedef struct {
    char text[260];
} HostName;

HostName text_host_name(void);

/* Index of `name` in `names`, whose NULL entries are skipped, or -1. */
int text_lookup(const char *name, const char *const *names, size_t count);

/* The name that a misspelt `word` most likely means, or NULL. Names are shorter than 64. */
const char *text_closest(const char *word, const char *const *names, size_t count);

typedef struct {
    char text[32];
} ShortText;

/* "45 s", "15 min", "3 h" or "12 days", rounded down. */
ShortText text_duration(int64_t seconds);
/* "2026-12-21T04:59:27Z". */
ShortText text_timestamp(int64_t unix_seconds);
