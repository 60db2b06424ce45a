/* A list of strings that ends in NULL, as argv and the environment do. Zero-initialise it. */
#pragma once

#include "util/base.h"

typedef struct {
    char **items; /* NULL while empty */
    size_t count;
} Words;

#define AUTO_WORDS CLEANUP(words_free)

/* Takes `word`. */
void words_add(Words *words, char *word);

/* Adds the words of `text`, split at any of `separators` outside single or double quotes.
 * Returns -EINVAL if a quote is not closed. */
int words_split(Words *words, const char *text, const char *separators);

bool words_have(const Words *words, const char *word);

void words_free(Words *words);
