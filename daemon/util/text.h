/* Helpers for text: making untrusted strings printable, parsing and formatting numbers and
 * durations, and building English sentences. */
#pragma once

#include "util/buffer.h"

/* Lengths of time in seconds. */
#define MINUTE INT64_C(60)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define USEC_PER_SECOND INT64_C(1000000)

/* Copies as much of `source` as fits in `size` bytes, and always adds a NUL. */
void text_copy(char *target, size_t size, const char *source);
#define TEXT_COPY(array, source) text_copy((array), sizeof(array), (source))

/* Turns bytes from a device into printable ASCII. Spaces and NULs at either end are padding, and
 * are dropped. Any other byte outside 20h-7Eh becomes a hex escape. Every string from a disk passes
 * through here, so later code needs only the quoting of its own output format. */
void text_from_device(char *target, size_t size, const uint8_t *bytes, size_t length);

/* Appends `text` with control characters and invalid UTF-8 written as \xNN. */
void text_add_printable(Buffer *buffer, const char *text);

/* Parses a number that consists of decimal digits alone. Returns -EINVAL for any other text, and
 * -ERANGE for a number above `limit`. */
int text_parse_uint(const char *text, uint64_t limit, uint64_t *number);

/* Parses a duration such as "15m", "15min", "1h 30m", "1.5 hours" or "250ms". Only "0" may lack a
 * unit. Returns -EINVAL for other text, and -ERANGE for more than a thousand years. */
int text_parse_duration(const char *text, int64_t *microseconds);

/* Returns "" if `count` is 1, and "s" otherwise. */
const char *text_plural(uint64_t count);

/* Returns the separator to put before item `index` of `count`, in a list such as "a, b and c". */
const char *text_list_separator(size_t index, size_t count);

/* Appends a sentence, or the start of one, after a space unless `text` is empty. */
void text_add_sentence(Buffer *text, const char *format, ...) PRINTF_LIKE(2, 3);

/* Appends a clause as a sentence: it gets a full stop, and a capital unless it starts with
 * "defectd". An empty clause adds nothing. */
void text_add_clause_as_sentence(Buffer *text, const char *clause);

typedef struct {
    char text[260];
} HostName;

/* Returns this machine's name in printable ASCII. In a container, it prefers the host's name. */
HostName text_host_name(void);

/* Returns the index of `name` in `names`, or -1. NULL entries are skipped. */
int text_lookup(const char *name, const char *const *names, size_t count);

/* Returns the name that a misspelt `word` most likely means, or NULL if none is close. Each name
 * must be shorter than 64 bytes. */
const char *text_closest(const char *word, const char *const *names, size_t count);

typedef struct {
    char text[32];
} ShortText;

/* Formats a duration as "45 s", "15 min", "3 h" or "12 days", rounded down. */
ShortText text_duration(int64_t seconds);
/* Formats a time in UTC, as in "2026-12-21T04:59:27Z". */
ShortText text_timestamp(int64_t unix_seconds);
