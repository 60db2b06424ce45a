/* A growing list of strings, which it owns. The list ends with a NULL, so it can serve as an argv
 * or an environment. Initialise it with {0}. */
#pragma once

#include "util/base.h"

typedef struct {
    char **items; /* NULL while the list is empty. */
    size_t count;
} Words;

#define AUTO_WORDS CLEANUP(words_free)

/* Appends `word`, which must have been allocated, and takes ownership of it. */
void words_add(Words *words, char *word);

/* Splits `text` at any of `separators` outside single or double quotes, and appends the words
 * without their quotes. Returns -EINVAL if a quote is not closed. */
int words_split(Words *words, const char *text, const char *separators);

bool words_have(const Words *words, const char *word);

void words_free(Words *words);
