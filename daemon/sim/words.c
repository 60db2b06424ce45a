/* Splits a line of a scenario into words, and parses the kinds of value that a word can be. */
#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "sim/statement.h"

int sim_words_split(SimWords *words, const char *line, size_t length, Error *error) {
    words->count = words->next = 0;
    if (length > SIM_LINE_MAX)
        return error_set(error, -EINVAL, "the line is longer than %d bytes", SIM_LINE_MAX);
    char *out = words->text;
    for (const char *end = line + length; line < end && *line != '#';) {
        if (isspace((unsigned char)*line)) {
            line++;
            continue;
        }
        if (words->count == SIM_WORDS_MAX)
            return error_set(error, -EINVAL, "the line has more than %d words", SIM_WORDS_MAX);
        words->word[words->count++] = out;
        bool quoted = false;
        for (; line < end && (quoted || !isspace((unsigned char)*line)); line++) {
            if (*line == '"')
                quoted = !quoted;
            else
                *out++ = *line;
        }
        *out++ = '\0';
        if (quoted)
            return error_set(error, -EINVAL, "a quote is not closed");
    }
    return 0;
}

const char *sim_words_next(SimWords *words) {
    return words->next < words->count ? words->word[words->next++] : "";
}

bool sim_words_accept(SimWords *words, const char *word) {
    bool found = words->next < words->count && strcmp(words->word[words->next], word) == 0;
    words->next += found;
    return found;
}

const char *sim_words_option(SimWords *words, const char *name) {
    size_t length = strlen(name);
    for (size_t i = words->next; i < words->count; i++) {
        const char *word = words->word[i];
        if (strncmp(word, name, length) != 0 || word[length] != '=')
            continue;
        memmove(&words->word[i], &words->word[i + 1], (--words->count - i) * sizeof word);
        return word + length + 1;
    }
    return NULL;
}

int sim_words_end(SimWords *words, Error *error) {
    if (words->next == words->count)
        return 0;
    return sim_word_error(sim_words_next(words), "the end of the line", error);
}

int sim_word_error(const char *word, const char *expected, Error *error) {
    if (!*word)
        return error_set(error, -EINVAL, "expected %s", expected);
    AUTO_BUFFER Buffer printable = {0};
    text_add_printable(&printable, word);
    return error_set(error, -EINVAL, "expected %s, not \"%s\"", expected, buffer_text(&printable));
}

int sim_parse_number(const char *word, uint32_t least, uint32_t most, uint32_t *number,
                     Error *error) {
    uint64_t value = 0;
    if (text_parse_uint(word, most, &value) < 0 || value < least) {
        AUTO_FREE char *expected = xasprintf("a number from %u to %u", least, most);
        return sim_word_error(word, expected, error);
    }
    *number = (uint32_t)value;
    return 0;
}

bool sim_parse_bits(const char *word, unsigned bits, uint64_t *number) {
    uint64_t most = (UINT64_C(1) << bits) - 1;
    if (strncmp(word, "0x", 2) != 0)
        return text_parse_uint(word, most, number) == 0;
    size_t length = strspn(word + 2, "0123456789abcdefABCDEF");
    *number = strtoull(word + 2, NULL, 16);
    return length > 0 && !word[2 + length] && *number <= most;
}

int sim_option_number(SimWords *words, const char *name, uint32_t least, uint32_t most,
                      uint32_t *number, Error *error) {
    const char *value = sim_words_option(words, name);
    return value ? sim_parse_number(value, least, most, number, error) : 0;
}

int sim_parse_choice(const char *word, const char *choices, uint32_t *choice, Error *error) {
    uint32_t index = 0;
    for (const char *at = choices; *at; index++) {
        size_t length = strcspn(at, "|");
        if (strlen(word) == length && strncmp(word, at, length) == 0) {
            *choice = index;
            return 0;
        }
        at += length + (at[length] == '|');
    }
    return sim_word_error(word, choices, error);
}

int sim_parse_seconds(const char *word, int64_t *seconds, Error *error) {
    int64_t microseconds = 0;
    if (text_parse_duration(word, &microseconds) < 0 || microseconds % USEC_PER_SECOND != 0 ||
        microseconds / USEC_PER_SECOND > 36500 * DAY)
        return sim_word_error(word, "whole seconds up to 100 years, such as 20s or 3d", error);
    *seconds = microseconds / USEC_PER_SECOND;
    return 0;
}

static bool parse_hex(const char *digits, size_t length, uint8_t *byte) {
    char pair[3] = {0};
    if (length < 1 || length > 2 || strspn(digits, "0123456789abcdefABCDEF") < length)
        return false;
    memcpy(pair, digits, length);
    *byte = (uint8_t)strtoul(pair, NULL, 16);
    return true;
}

int sim_parse_code(const char *word, int parts, uint32_t *code, Error *error) {
    const char *at = word;
    *code = 0;
    for (int part = 1; part <= parts; part++) {
        size_t length = strcspn(at, "/");
        uint8_t byte = 0;
        if (!parse_hex(at, length, &byte) || at[length] != (part < parts ? '/' : '\0'))
            return sim_word_error(
                word, parts == 3 ? "a code such as 3/11/00" : "a code such as 5d/64", error);
        *code = *code << 8 | byte;
        at += length + 1;
    }
    return 0;
}

int sim_parse_text(const char *word, size_t longest, SimBytes *text, Error *error) {
    *text = (SimBytes){xcalloc(strlen(word) + 1, 1), 0};
    for (const char *at = word; *at; text->length++) {
        if (*at != '\\')
            text->bytes[text->length] = (uint8_t)*at++;
        else if (at[1] == 'x' && parse_hex(at + 2, 2, &text->bytes[text->length]))
            at += 4;
        else
            return sim_word_error(at, "an escape such as \\x5c", error);
    }
    if (text->length > longest)
        return error_set(error, -EINVAL, "the text is longer than %zu bytes", longest);
    return 0;
}

int sim_check_name(const char *word, Error *error) {
    size_t length = 0;
    while (isalnum((unsigned char)word[length]) || (word[length] && strchr("._,-", word[length])))
        length++;
    if (length == 0 || length > SIM_NAME_MAX || word[length])
        return sim_word_error(word, "a name of up to 24 letters, digits and ._,-", error);
    return 0;
}

/* Parses "N" or "FIRST-LAST". For "N", `*last` is set to 0. */
static bool parse_span(char *text, uint32_t most, uint32_t *first, uint32_t *last) {
    const char *start = strsep(&text, "-");
    uint64_t from = 0;
    uint64_t to = 0;
    if (text_parse_uint(start, most, &from) < 0 ||
        (text && (text_parse_uint(text, most, &to) < 0 || to <= from)))
        return false;
    *first = (uint32_t)from;
    *last = (uint32_t)to;
    return true;
}

static bool parse_address(char *text, SimDefect *defect) {
    char *cylinders = strsep(&text, "/");
    const char *head_text = strsep(&text, "/");
    uint64_t head = 0;
    if (!text || !parse_span(cylinders, SIM_CYLINDER_MAX, &defect->cylinder, &defect->last) ||
        text_parse_uint(head_text, UINT8_MAX, &head) < 0)
        return false;
    defect->head = (uint8_t)head;
    defect->sector = SIM_WHOLE_TRACK;
    return strcmp(text, "track") == 0 ||
           (!defect->last && parse_span(text, SIM_SECTOR_MAX, &defect->sector, &defect->last));
}

int sim_parse_place(const char *word, SimPlace *place, Error *error) {
    AUTO_FREE char *copy = xstrdup(word);
    *place = (SimPlace){.is_block = !strchr(word, '/')};
    if (place->is_block ? text_parse_uint(word, UINT64_MAX, &place->block) == 0
                        : parse_address(copy, &place->defect))
        return 0;
    return sim_word_error(word,
                          "a place such as 200000/2/17 (cylinder up to 16777215, head up to 255, "
                          "sector up to 60000) or a block number",
                          error);
}
