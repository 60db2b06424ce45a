/* The table of settings, their defaults, and what is done to a Config row by row. */
#include <errno.h>
#include <string.h>

#include "config/config.h"
#include "config/value.h"
#include "model/kind.h"
#include "util/text.h"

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
    {"daemon", "smartd_logs", AT(smartd_logs), VALUE_PLACE, false},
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
    {"alerts", "remind", AT(remind), VALUE_PERIOD, false},
    {"alerts", "command", AT(command), VALUE_COMMAND, false},
    {"alerts", "command_events", AT(command_events), VALUE_EVENTS, false},
    {"alerts", "command_timeout", AT(command_timeout), VALUE_DURATION, false},
    {"http", "tls_certificate", AT(tls_certificate), VALUE_PATH, true},
    {"http", "tls_key", AT(tls_key), VALUE_PATH, true},
    {"http", "tls_client_ca", AT(tls_client_ca), VALUE_PATH, true},
    {"http", "password_file", AT(password_file), VALUE_PATH, true},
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
            setting->type == VALUE_PLACE)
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
