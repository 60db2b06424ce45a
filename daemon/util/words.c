#include "util/words.h"

#include <errno.h>
#include <string.h>

#include "util/buffer.h"

void words_add(Words *words, char *word) {
    size_t with_terminator = words->count + 1;
    words->items = words->items ? array_grow(words->items, with_terminator, sizeof(char *))
                                : xcalloc(2, sizeof(char *));
    words->items[words->count++] = word;
    words->items[words->count] = NULL;
}

int words_split(Words *words, const char *text, const char *separators) {
    while (*(text += strspn(text, separators))) {
        AUTO_BUFFER Buffer word = {0};
        for (; *text && !strchr(separators, *text); text++) {
            if (*text != '"' && *text != '\'') {
                buffer_add_char(&word, *text);
                continue;
            }
            const char *end = strchr(text + 1, *text);
            if (!end)
                return -EINVAL;
            buffer_append(&word, text + 1, (size_t)(end - text - 1));
            text = end;
        }
        words_add(words, buffer_take(&word));
    }
    return 0;
}

bool words_have(const Words *words, const char *word) {
    for (size_t i = 0; i < words->count; i++)
        if (strcmp(words->items[i], word) == 0)
            return true;
    return false;
}

void words_free(Words *words) {
    for (size_t i = 0; i < words->count; i++)
        free(words->items[i]);
    free(words->items);
    *words = (Words){0};
}
