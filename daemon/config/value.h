/* The value of a setting, to and from text. Private to config/. */
#pragma once

#include "util/buffer.h"

/* With the C type that holds each. */
typedef enum {
    VALUE_NUMBER,   /* uint32_t */
    VALUE_SWITCH,   /* bool */
    VALUE_DURATION, /* int64_t, in microseconds */
    VALUE_PERIOD,   /* the same, of up to a year, or 0 for never */
    VALUE_ADDRESS,  /* char *, NULL if not set */
    VALUE_PATH,     /* char *, NULL if not set */
    VALUE_PLACE,    /* char *, a path that is empty for nowhere */
    VALUE_GLOBS,    /* Words, each a glob for disks */
    VALUE_COMMAND,  /* Words */
    VALUE_EVENTS,   /* unsigned, a bit for each EventKind */
} ValueType;

/* Replaces what `target` holds; but globs are added to it, unless `value` is empty. */
int value_parse(ValueType type, const char *value, void *target, Error *error);
/* Writes the line "KEY = VALUE", as a comment for a string that is not set. */
void value_print(Buffer *text, const char *key, ValueType type, const void *value);
/* Writes a space and `word`, in quotes if it needs them. */
void value_print_word(Buffer *text, const char *word);
