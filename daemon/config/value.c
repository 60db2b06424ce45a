#include "config/value.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "model/event.h"
#include "util/listen.h"
#include "util/text.h"
#include "util/words.h"

static bool is_one_of(const char *value, const char *words) {
    AUTO_WORDS Words choices = {0};
    words_split(&choices, words, " ");
    for (size_t i = 0; i < choices.count; i++)
        if (strcasecmp(value, choices.items[i]) == 0)
            return true;
    return false;
}

static int parse_number(const char *value, uint32_t *target, Error *error) {
    uint64_t number = 0;
    int r = is_one_of(value, "off no never") ? 0 : text_parse_uint(value, UINT32_MAX, &number);
    if (r < 0)
        return error_set(error, r, "'%.60s' is %s", value,
                         r == -ERANGE ? "too large"
                                      : "not a whole number in plain digits, or 'off'");
    *target = (uint32_t)number;
    return 0;
}

static int parse_switch(const char *value, bool *target, Error *error) {
    if (!is_one_of(value, "yes y true on 1 no n false off 0"))
        return error_set(error, -EINVAL, "'%.60s' is neither yes nor no", value);
    *target = is_one_of(value, "yes y true on 1");
    return 0;
}

static int parse_duration(const char *value, int longest_days, int64_t *target, Error *error) {
    int64_t duration = 0;
    int r = text_parse_duration(value, &duration);
    if (r == -EINVAL)
        return error_set(error, r, "'%.60s' is not a duration with a unit, such as 15m or 1h 30m",
                         value);
    if (r < 0 || duration < USEC_PER_SECOND / 100 ||
        duration > longest_days * DAY * USEC_PER_SECOND)
        return error_set(error, -ERANGE, "'%.60s' is not between 10ms and %d days", value,
                         longest_days);
    *target = duration;
    return 0;
}

static int parse_string(ValueType type, const char *value, char **target, Error *error) {
    if (type == VALUE_ADDRESS && listen_check(value, error) < 0)
        return -EINVAL;
    /* An empty certificate or password file, as from a template, must not mean "no security". */
    if (!*value && type != VALUE_PLACE)
        return error_set(error, -EINVAL, "the value is empty; give a path, or remove the line");
    free(*target);
    *target = xstrdup(value);
    return 0;
}

static int parse_events(const Words *words, unsigned *target, Error *error) {
    *target = 0;
    for (size_t i = 0; i < words->count; i++) {
        unsigned kind = 0;
        while (kind < EVENT_COUNT && strcasecmp(words->items[i], event_names[kind]) != 0)
            kind++;
        if (kind == EVENT_COUNT)
            return error_set(error, -EINVAL,
                             "'%.60s' is not an event, such as alert, growth or unreadable",
                             words->items[i]);
        *target |= 1U << kind;
    }
    return 0;
}

/* A model can have spaces in it, but no node, WWN or comma. */
static bool is_quoted_list(const char *glob) {
    return strpbrk(glob, " \t,") &&
           (strstr(glob, "/dev/") || strstr(glob, "naa.") || strchr(glob, ','));
}

static int parse_words(ValueType type, const char *value, void *target, Error *error) {
    AUTO_WORDS Words events = {0};
    Words *words = type == VALUE_EVENTS ? &events : target;
    if (!*value || type == VALUE_COMMAND)
        words_free(words);
    if (words_split(words, value, type == VALUE_COMMAND ? " \t" : " \t,") < 0)
        return error_set(error, -EINVAL, "a quote is not closed");
    if (type == VALUE_COMMAND && words->count > 0 && words->items[0][0] != '/')
        return error_set(error, -EINVAL, "'%.60s' is not an absolute path", words->items[0]);
    for (size_t i = 0; i < words->count && type == VALUE_GLOBS; i++)
        if (is_quoted_list(words->items[i]))
            return error_set(error, -EINVAL, "'%.60s' would be one name; quote each name by itself",
                             words->items[i]);
    return type == VALUE_EVENTS ? parse_events(words, target, error) : 0;
}

int value_parse(ValueType type, const char *value, void *target, Error *error) {
    if (type == VALUE_GLOBS || type == VALUE_COMMAND || type == VALUE_EVENTS)
        return parse_words(type, value, target, error);
    size_t length = strlen(value);
    size_t quoted = length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0];
    AUTO_FREE char *bare = xasprintf("%.*s", (int)(length - 2 * quoted), value + quoted);
    if (type == VALUE_NUMBER)
        return parse_number(bare, target, error);
    if (type == VALUE_SWITCH)
        return parse_switch(bare, target, error);
    if (type == VALUE_PERIOD && is_one_of(bare, "0 0s 0d off no never")) {
        *(int64_t *)target = 0;
        return 0;
    }
    if (type == VALUE_DURATION || type == VALUE_PERIOD)
        return parse_duration(bare, type == VALUE_PERIOD ? 365 : 30, target, error);
    return parse_string(type, bare, target, error);
}

static void print_duration(Buffer *text, int64_t microseconds) {
    static const struct {
        int64_t milliseconds;
        const char *name;
    } units[] = {
        {DAY * 1000, "d"}, {HOUR * 1000, "h"}, {MINUTE * 1000, "m"}, {1000, "s"}, {1, "ms"}};
    int64_t milliseconds = microseconds / 1000;
    size_t unit = 0;
    while (milliseconds % units[unit].milliseconds != 0)
        unit++;
    buffer_printf(text, " %" PRId64 "%s", milliseconds / units[unit].milliseconds,
                  units[unit].name);
}

void value_print_word(Buffer *text, const char *word) {
    const char *quote = strchr(word, '"') ? "'" : !*word || strpbrk(word, " \t,;#'") ? "\"" : "";
    buffer_printf(text, " %s", quote);
    text_add_printable(text, word);
    buffer_add(text, quote);
}

void value_print(Buffer *text, const char *key, ValueType type, const void *value) {
    bool is_string = type == VALUE_ADDRESS || type == VALUE_PATH || type == VALUE_PLACE;
    bool unset = is_string && !*(char *const *)value;
    buffer_printf(text, "%s%s =", unset ? "#" : "", key);
    if (type == VALUE_NUMBER) {
        buffer_printf(text, " %u", *(const uint32_t *)value);
    } else if (type == VALUE_SWITCH) {
        buffer_add(text, *(const bool *)value ? " yes" : " no");
    } else if (type == VALUE_DURATION || type == VALUE_PERIOD) {
        print_duration(text, *(const int64_t *)value);
    } else if (type == VALUE_EVENTS) {
        for (unsigned kind = 0; kind < EVENT_COUNT; kind++)
            if (*(const unsigned *)value & 1U << kind)
                value_print_word(text, event_names[kind]);
    } else if (!is_string) {
        const Words *words = value;
        for (size_t i = 0; i < words->count; i++)
            value_print_word(text, words->items[i]);
    } else if (!unset && **(char *const *)value) {
        value_print_word(text, *(char *const *)value);
    }
    buffer_add_char(text, '\n');
}
