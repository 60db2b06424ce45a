/* The table of settings, and their values to and from text. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "config/config.h"
#include "config/match.h"
#include "util/listen.h"
#include "util/text.h"

typedef enum {
    TYPE_NUMBER,
    TYPE_SWITCH,
    TYPE_DURATION,
    TYPE_ADDRESS,
    TYPE_PATH,
    TYPE_PATTERNS,
    TYPE_COMMAND,
    TYPE_EVENTS,
} Type;

typedef struct {
    const char *section;
    const char *key;
    size_t offset;
    Type type;
    bool needs_restart;
} Setting;

#define AT(member) offsetof(Config, member)

static const Setting settings[] = {
    {"daemon", "interval", AT(interval), TYPE_DURATION, false},
    {"daemon", "listen", AT(listen), TYPE_ADDRESS, true},
    {"daemon", "state_dir", AT(state_dir), TYPE_PATH, true},
    {"daemon", "include", AT(include), TYPE_PATTERNS, false},
    {"daemon", "exclude", AT(exclude), TYPE_PATTERNS, false},
    {"daemon", "stuck_after", AT(stuck_after), TYPE_DURATION, false},
    {"daemon", "translate", AT(translate), TYPE_SWITCH, false},
    {"daemon", "factory_list", AT(factory_list), TYPE_SWITCH, false},
    {"daemon", "megaraid", AT(megaraid), TYPE_SWITCH, true},
    {"alerts", "total_warning", AT(limits.total_warning), TYPE_NUMBER, false},
    {"alerts", "total_critical", AT(limits.total_critical), TYPE_NUMBER, false},
    {"alerts", "growth_warning", AT(limits.growth_warning), TYPE_NUMBER, false},
    {"alerts", "growth_critical", AT(limits.growth_critical), TYPE_NUMBER, false},
    {"alerts", "pending_warning", AT(limits.pending_warning), TYPE_NUMBER, false},
    {"alerts", "errors_warning", AT(limits.errors_warning), TYPE_NUMBER, false},
    {"alerts", "self_test_warning", AT(limits.self_test_warning), TYPE_SWITCH, false},
    {"alerts", "drive_warning", AT(limits.drive_warning), TYPE_SWITCH, false},
    {"alerts", "drive_critical", AT(limits.drive_critical), TYPE_SWITCH, false},
    {"alerts", "head_flaws", AT(limits.cluster.head_flaws), TYPE_NUMBER, false},
    {"alerts", "head_odds", AT(limits.cluster.head_odds), TYPE_NUMBER, false},
    {"alerts", "cylinder_visits", AT(limits.cluster.cylinder_visits), TYPE_NUMBER, false},
    {"alerts", "cylinder_width", AT(limits.cluster.cylinder_width), TYPE_NUMBER, false},
    {"alerts", "command", AT(command), TYPE_COMMAND, false},
    {"alerts", "command_events", AT(command_events), TYPE_EVENTS, false},
    {"alerts", "command_timeout", AT(command_timeout), TYPE_DURATION, false},
    {"http", "tls_certificate", AT(tls_certificate), TYPE_PATH, true},
    {"http", "tls_key", AT(tls_key), TYPE_PATH, true},
    {"http", "tls_client_ca", AT(tls_client_ca), TYPE_PATH, true},
    {"http", "password_file", AT(password_file), TYPE_PATH, true},
};

/* True for a setting that a [disk] section can have. */
static bool is_limit(const Setting *setting) {
    return setting->offset >= AT(limits) && setting->offset < AT(limits) + sizeof(Limits);
}

static void *in_config(const Config *config, const Setting *setting) {
    return (char *)config + setting->offset;
}

static void *in_limits(const Limits *limits, const Setting *setting) {
    return (char *)limits + (setting->offset - AT(limits));
}

static uint64_t given_bit(const Setting *setting) {
    return UINT64_C(1) << (setting - settings);
}

void config_init(Config *config) {
    *config = (Config){
        .stuck_after = MINUTE * USEC_PER_SECOND,
        .translate = true,
        .factory_list = true,
        .limits = limits_default(),
        .command_timeout = MINUTE * USEC_PER_SECOND,
        .command_events = 1U << EVENT_ALERT | 1U << EVENT_RESOLVED | 1U << EVENT_UNREADABLE |
                          1U << EVENT_MISSING | 1U << EVENT_STORAGE,
    };
}

void config_clear(Config *config) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++) {
        if (setting->type == TYPE_ADDRESS || setting->type == TYPE_PATH)
            free_pointee(in_config(config, setting));
        else if (setting->type == TYPE_PATTERNS || setting->type == TYPE_COMMAND)
            words_free(in_config(config, setting));
    }
    for (size_t i = 0; i < config->section_count; i++)
        free(config->sections[i].pattern);
    free(config->sections);
    *config = (Config){0};
}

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

static int parse_duration(const char *value, int64_t *target, Error *error) {
    int64_t duration = 0;
    int r = text_parse_duration(value, &duration);
    if (r == -EINVAL)
        return error_set(error, r, "'%.60s' is not a duration with a unit, such as 15m or 1h 30m",
                         value);
    if (r < 0 || duration < USEC_PER_SECOND / 100 || duration > 30 * DAY * USEC_PER_SECOND)
        return error_set(error, -ERANGE, "'%.60s' is not between 10ms and 30 days", value);
    *target = duration;
    return 0;
}

static int parse_string(Type type, const char *value, char **target, Error *error) {
    if (type == TYPE_ADDRESS && listen_check(value, error) < 0)
        return -EINVAL;
    /* An empty certificate or password file, as from a template, must not mean "no security". */
    if (!*value)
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
static bool is_quoted_list(const char *pattern) {
    return strpbrk(pattern, " \t,") &&
           (strstr(pattern, "/dev/") || strstr(pattern, "naa.") || strchr(pattern, ','));
}

static int parse_words(Type type, const char *value, void *target, Error *error) {
    AUTO_WORDS Words events = {0};
    Words *words = type == TYPE_EVENTS ? &events : target;
    if (!*value || type == TYPE_COMMAND)
        words_free(words);
    if (words_split(words, value, type == TYPE_COMMAND ? " \t" : " \t,") < 0)
        return error_set(error, -EINVAL, "a quote is not closed");
    if (type == TYPE_COMMAND && words->count > 0 && words->items[0][0] != '/')
        return error_set(error, -EINVAL, "'%.60s' is not an absolute path", words->items[0]);
    for (size_t i = 0; i < words->count && type == TYPE_PATTERNS; i++)
        if (is_quoted_list(words->items[i]))
            return error_set(error, -EINVAL, "'%.60s' would be one name; quote each name by itself",
                             words->items[i]);
    return type == TYPE_EVENTS ? parse_events(words, target, error) : 0;
}

static int parse_value(Type type, const char *value, void *target, Error *error) {
    if (type == TYPE_PATTERNS || type == TYPE_COMMAND || type == TYPE_EVENTS)
        return parse_words(type, value, target, error);
    size_t length = strlen(value);
    size_t quoted = length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0];
    AUTO_FREE char *bare = xasprintf("%.*s", (int)(length - 2 * quoted), value + quoted);
    if (type == TYPE_NUMBER)
        return parse_number(bare, target, error);
    if (type == TYPE_SWITCH)
        return parse_switch(bare, target, error);
    if (type == TYPE_DURATION)
        return parse_duration(bare, target, error);
    return parse_string(type, bare, target, error);
}

bool config_has_section(const char *section) {
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (strcmp(settings[i].section, section) == 0)
            return true;
    return false;
}

bool config_is_on(const Config *config, const char *key) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
        if (setting->type == TYPE_SWITCH && strcmp(setting->key, key) == 0)
            return *(bool *)in_config(config, setting);
    return false;
}

static int unknown_key(const char *key, Error *error) {
    const char *keys[COUNT_OF(settings)];
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        keys[i] = settings[i].key;
    const char *meant = text_closest(key, keys, COUNT_OF(keys));
    if (meant)
        return error_set(error, -EINVAL, "unknown setting '%.60s'; did you mean '%s'?", key, meant);
    return error_set(error, -EINVAL, "unknown setting '%.60s'; see defectd.conf(5)", key);
}

int config_set(Config *config, const char *section, const char *key, const char *value,
               Error *error) {
    const Setting *setting = NULL;
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (strcmp(settings[i].key, key) == 0)
            setting = &settings[i];
    if (!setting)
        return unknown_key(key, error);

    void *target = in_config(config, setting);
    if (strcmp(section, "disk") == 0 && is_limit(setting)) {
        DiskSection *disk = &config->sections[config->section_count - 1];
        disk->given |= given_bit(setting);
        target = in_limits(&disk->limits, setting);
    } else if (strcmp(section, setting->section) != 0) {
        return error_set(error, -EINVAL, "'%s' belongs under [%s]", key, setting->section);
    }
    Error cause;
    int r = parse_value(setting->type, value, target, &cause);
    return r < 0 ? error_set(error, r, "%s: %.400s", key, cause.text) : 0;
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

static void print_word(Buffer *text, const char *word) {
    const char *quote = strchr(word, '"') ? "'" : !*word || strpbrk(word, " \t,;#'") ? "\"" : "";
    buffer_printf(text, " %s", quote);
    text_add_printable(text, word);
    buffer_add(text, quote);
}

static void print_setting(Buffer *text, const Setting *setting, const void *value) {
    bool is_string = setting->type == TYPE_ADDRESS || setting->type == TYPE_PATH;
    bool unset = is_string && !*(char *const *)value;
    buffer_printf(text, "%s%s =", unset ? "#" : "", setting->key);
    if (setting->type == TYPE_NUMBER) {
        buffer_printf(text, " %u", *(const uint32_t *)value);
    } else if (setting->type == TYPE_SWITCH) {
        buffer_add(text, *(const bool *)value ? " yes" : " no");
    } else if (setting->type == TYPE_DURATION) {
        print_duration(text, *(const int64_t *)value);
    } else if (setting->type == TYPE_EVENTS) {
        for (unsigned kind = 0; kind < EVENT_COUNT; kind++)
            if (*(const unsigned *)value & 1U << kind)
                print_word(text, event_names[kind]);
    } else if (!is_string) {
        const Words *words = value;
        for (size_t i = 0; i < words->count; i++)
            print_word(text, words->items[i]);
    } else if (!unset) {
        print_word(text, *(char *const *)value);
    }
    buffer_add_char(text, '\n');
}

void config_print(Buffer *text, const Config *config) {
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (i == 0 || strcmp(settings[i].section, settings[i - 1].section) != 0)
            buffer_printf(text, "%s[%s]\n", i ? "\n" : "", settings[i].section);
        print_setting(text, &settings[i], in_config(config, &settings[i]));
    }
    for (size_t i = 0; i < config->section_count; i++) {
        const DiskSection *disk = &config->sections[i];
        buffer_add(text, "\n[disk");
        print_word(text, disk->pattern);
        buffer_add(text, "]\n");
        for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
            if (disk->given & given_bit(setting))
                print_setting(text, setting, in_limits(&disk->limits, setting));
    }
}

void config_keep_fixed(Config *fresh, const Config *old, Buffer *refused) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++) {
        if (!setting->needs_restart)
            continue;
        AUTO_BUFFER Buffer before = {0};
        AUTO_BUFFER Buffer after = {0};
        print_setting(&before, setting, in_config(old, setting));
        print_setting(&after, setting, in_config(fresh, setting));
        if (strcmp(buffer_text(&before), buffer_text(&after)) == 0)
            continue;
        buffer_printf(refused, "%s%s", refused->length ? ", " : "", setting->key);
        if (setting->type == TYPE_SWITCH) {
            *(bool *)in_config(fresh, setting) = *(bool *)in_config(old, setting);
        } else {
            const char *kept = *(char **)in_config(old, setting);
            free_pointee(in_config(fresh, setting));
            *(char **)in_config(fresh, setting) = kept ? xstrdup(kept) : NULL;
        }
    }
}

static bool any_matches(const Words *patterns, const DiskRecord *record, const Path *paths,
                        size_t count) {
    for (size_t i = 0; i < patterns->count; i++)
        if (match_disk(patterns->items[i], record, paths, count))
            return true;
    return false;
}

bool config_excludes(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count) {
    return any_matches(&config->exclude, record, paths, count) ||
           (config->include.count > 0 && !any_matches(&config->include, record, paths, count));
}

Limits config_limits(const Config *config, const DiskRecord *record, const Path *paths,
                     size_t count) {
    Limits limits = config->limits;
    for (size_t i = 0; i < config->section_count; i++) {
        const DiskSection *section = &config->sections[i];
        if (!match_disk(section->pattern, record, paths, count))
            continue;
        for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
            if (section->given & given_bit(setting))
                memcpy(in_limits(&limits, setting), in_limits(&section->limits, setting),
                       setting->type == TYPE_SWITCH ? sizeof(bool) : sizeof(uint32_t));
    }
    return limits;
}
