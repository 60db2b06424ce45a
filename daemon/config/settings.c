/* The table of settings, their defaults, and how each type of value is parsed and printed. To add a
 * setting, add a member to Config and a row to the table. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "config/config.h"
#include "model/event.h"
#include "model/kind.h"
#include "util/listen.h"
#include "util/text.h"

/* The types of value, each with the C type that stores it. */
typedef enum {
    VALUE_NUMBER,            /* uint32_t */
    VALUE_SWITCH,            /* bool */
    VALUE_DURATION,          /* int64_t, in microseconds */
    VALUE_DURATION_OR_NEVER, /* Like VALUE_DURATION, but up to a year, and 0 for never. */
    VALUE_ADDRESS,           /* char *, NULL if not set */
    VALUE_PATH,              /* char *, NULL if not set */
    VALUE_PATH_OR_EMPTY,     /* char *, which may be empty to turn a feature off */
    VALUE_GLOBS,             /* Words, each a glob for disks */
    VALUE_COMMAND,           /* Words */
    VALUE_EVENTS,            /* unsigned, a bit for each EventKind */
} ValueType;

typedef struct {
    const char *section;
    const char *key;
    size_t offset;
    ValueType type;
    bool needs_restart;
} Setting;

#define AT(member) offsetof(Config, member)

static const Setting settings[] = {
    {"daemon", "interval", AT(interval), VALUE_DURATION, false},
    {"daemon", "listen", AT(listen), VALUE_ADDRESS, true},
    {"daemon", "state_dir", AT(state_dir), VALUE_PATH, true},
    {"daemon", "include", AT(include), VALUE_GLOBS, false},
    {"daemon", "exclude", AT(exclude), VALUE_GLOBS, false},
    {"daemon", "stuck_after", AT(stuck_after), VALUE_DURATION, false},
    {"daemon", "translate", AT(translate), VALUE_SWITCH, false},
    {"daemon", "factory_list", AT(factory_list), VALUE_SWITCH, false},
    {"daemon", "sata", AT(sata), VALUE_SWITCH, false},
    {"daemon", "smartd_logs", AT(smartd_logs), VALUE_PATH_OR_EMPTY, false},
    {"daemon", "megaraid", AT(megaraid), VALUE_SWITCH, true},
    {"daemon", "smart_array", AT(smart_array), VALUE_SWITCH, true},
    {"alerts", "total_warning", AT(limits.total_warning), VALUE_NUMBER, false},
    {"alerts", "total_critical", AT(limits.total_critical), VALUE_NUMBER, false},
    {"alerts", "growth_warning", AT(limits.growth_warning), VALUE_NUMBER, false},
    {"alerts", "growth_critical", AT(limits.growth_critical), VALUE_NUMBER, false},
    {"alerts", "pending_warning", AT(limits.pending_warning), VALUE_NUMBER, false},
    {"alerts", "pending_critical", AT(limits.pending_critical), VALUE_NUMBER, false},
    {"alerts", "errors_warning", AT(limits.errors_warning), VALUE_NUMBER, false},
    {"alerts", "errors_critical", AT(limits.errors_critical), VALUE_NUMBER, false},
    {"alerts", "decline_critical", AT(limits.decline_critical), VALUE_NUMBER, false},
    {"alerts", "self_test_warning", AT(limits.self_test_warning), VALUE_SWITCH, false},
    {"alerts", "drive_warning", AT(limits.drive_warning), VALUE_SWITCH, false},
    {"alerts", "drive_critical", AT(limits.drive_critical), VALUE_SWITCH, false},
    {"alerts", "head_flaws", AT(limits.cluster.head_flaws), VALUE_NUMBER, false},
    {"alerts", "head_odds", AT(limits.cluster.head_odds), VALUE_NUMBER, false},
    {"alerts", "cylinder_visits", AT(limits.cluster.cylinder_visits), VALUE_NUMBER, false},
    {"alerts", "cylinder_width", AT(limits.cluster.cylinder_width), VALUE_NUMBER, false},
    {"alerts", "remind", AT(remind), VALUE_DURATION_OR_NEVER, false},
    {"alerts", "command", AT(command), VALUE_COMMAND, false},
    {"alerts", "command_events", AT(command_events), VALUE_EVENTS, false},
    {"alerts", "command_timeout", AT(command_timeout), VALUE_DURATION, false},
    {"http", "tls_certificate", AT(tls_certificate), VALUE_PATH, true},
    {"http", "tls_key", AT(tls_key), VALUE_PATH, true},
    {"http", "tls_client_ca", AT(tls_client_ca), VALUE_PATH, true},
    {"http", "password_file", AT(password_file), VALUE_PATH, true},
};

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
    /* An empty path for a certificate or password file, as a template may produce, must not
     * silently turn security off. */
    if (!*value && type != VALUE_PATH_OR_EMPTY)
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

/* True for several names inside one pair of quotes. A model can contain spaces, but never a comma,
 * a device path or a WWN. */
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
            return error_set(error, -EINVAL,
                             "'%.60s' is read as one name because of its quotes; put quotes around "
                             "each name separately",
                             words->items[i]);
    return type == VALUE_EVENTS ? parse_events(words, target, error) : 0;
}

/* Parses `value` and replaces what `target` holds. Globs are added to the list instead, and an
 * empty value clears that list. */
static int value_parse(ValueType type, const char *value, void *target, Error *error) {
    if (type == VALUE_GLOBS || type == VALUE_COMMAND || type == VALUE_EVENTS)
        return parse_words(type, value, target, error);
    size_t length = strlen(value);
    size_t quoted = length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0];
    AUTO_FREE char *bare = xasprintf("%.*s", (int)(length - 2 * quoted), value + quoted);
    if (type == VALUE_NUMBER)
        return parse_number(bare, target, error);
    if (type == VALUE_SWITCH)
        return parse_switch(bare, target, error);
    if (type == VALUE_DURATION_OR_NEVER && is_one_of(bare, "0 0s 0d off no never")) {
        *(int64_t *)target = 0;
        return 0;
    }
    if (type == VALUE_DURATION || type == VALUE_DURATION_OR_NEVER)
        return parse_duration(bare, type == VALUE_DURATION_OR_NEVER ? 365 : 30, target, error);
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

/* Appends a space and `word`, in quotes if it needs them. */
static void value_print_word(Buffer *text, const char *word) {
    const char *quote = strchr(word, '"') ? "'" : !*word || strpbrk(word, " \t,;#'") ? "\"" : "";
    buffer_printf(text, " %s", quote);
    text_add_printable(text, word);
    buffer_add(text, quote);
}

/* Appends the line "KEY = VALUE". A string that is not set is written as a comment. */
static void value_print(Buffer *text, const char *key, ValueType type, const void *value) {
    bool is_string = type == VALUE_ADDRESS || type == VALUE_PATH || type == VALUE_PATH_OR_EMPTY;
    bool unset = is_string && !*(char *const *)value;
    buffer_printf(text, "%s%s =", unset ? "#" : "", key);
    if (type == VALUE_NUMBER) {
        buffer_printf(text, " %u", *(const uint32_t *)value);
    } else if (type == VALUE_SWITCH) {
        buffer_add(text, *(const bool *)value ? " yes" : " no");
    } else if (type == VALUE_DURATION || type == VALUE_DURATION_OR_NEVER) {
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

/* True for a setting that a [disk] section can have. */
static bool is_limit(const Setting *setting) {
    return setting->offset >= AT(limits) && setting->offset < AT(limits) + sizeof(Limits);
}

/* Returns the address of the setting's value in `config`. */
static void *in_config(const Config *config, const Setting *setting) {
    return (char *)config + setting->offset;
}

/* Returns the address of a limit's value in `limits`. */
static void *in_limits(const Limits *limits, const Setting *setting) {
    return (char *)limits + (setting->offset - AT(limits));
}

static uint64_t given_bit(const Setting *setting) {
    return UINT64_C(1) << (setting - settings);
}

void config_init(Config *config) {
    const char *smartd_logs = getenv("DEFECTD_SMARTD_LOGS");
    *config = (Config){
        .stuck_after = MINUTE * USEC_PER_SECOND,
        .translate = true,
        .factory_list = true,
        .sata = true,
        .smartd_logs = xstrdup(smartd_logs ? smartd_logs : "/var/lib/smartmontools"),
        .limits = limits_default(),
        .remind = 7 * DAY * USEC_PER_SECOND,
        .command_timeout = MINUTE * USEC_PER_SECOND,
        .command_events = 1U << EVENT_ALERT | 1U << EVENT_RESOLVED | 1U << EVENT_UNREADABLE |
                          1U << EVENT_MISSING | 1U << EVENT_STORAGE,
    };
}

void config_clear(Config *config) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++) {
        if (setting->type == VALUE_ADDRESS || setting->type == VALUE_PATH ||
            setting->type == VALUE_PATH_OR_EMPTY)
            free_pointee(in_config(config, setting));
        else if (setting->type == VALUE_GLOBS || setting->type == VALUE_COMMAND)
            words_free(in_config(config, setting));
    }
    for (size_t i = 0; i < config->section_count; i++)
        free(config->sections[i].glob);
    free(config->sections);
    *config = (Config){0};
}

bool config_has_section(const char *section) {
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (strcmp(settings[i].section, section) == 0)
            return true;
    return false;
}

bool config_is_on(const Config *config, const char *key) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
        if (setting->type == VALUE_SWITCH && strcmp(setting->key, key) == 0)
            return *(bool *)in_config(config, setting);
    return false;
}

bool config_allows_kind(const Config *config, const DiskKind *kind) {
    return !kind->setting || config_is_on(config, kind->setting);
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
    int r = value_parse(setting->type, value, target, &cause);
    return r < 0 ? error_set(error, r, "%s: %.400s", key, cause.text) : 0;
}

static void print_setting(Buffer *text, const Setting *setting, const void *value) {
    value_print(text, setting->key, setting->type, value);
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
        value_print_word(text, disk->glob);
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
        if (setting->type == VALUE_SWITCH) {
            *(bool *)in_config(fresh, setting) = *(bool *)in_config(old, setting);
        } else {
            const char *kept = *(char **)in_config(old, setting);
            free_pointee(in_config(fresh, setting));
            *(char **)in_config(fresh, setting) = kept ? xstrdup(kept) : NULL;
        }
    }
}

void disk_section_apply(const DiskSection *section, Limits *limits) {
    for (const Setting *setting = settings; setting < settings + COUNT_OF(settings); setting++)
        if (section->given & given_bit(setting))
            memcpy(in_limits(limits, setting), in_limits(&section->limits, setting),
                   setting->type == VALUE_SWITCH ? sizeof(bool) : sizeof(uint32_t));
}
