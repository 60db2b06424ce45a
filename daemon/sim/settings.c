/* The statements that set one number or choice, and their defaults. */
#include <errno.h>
#include <string.h>

#include "sim/statement.h"

typedef struct {
    const char *name;
    uint32_t initial;
    const char *choices; /* NULL if the value is a number. */
    uint32_t least;
    uint32_t most;
} Definition;

#define SWITCH "off|on"

static const Definition definitions[SET_COUNT] = {
    [SET_CYLINDERS] = {"cylinders", 300000, NULL, 1, SIM_CYLINDER_MAX},
    [SET_HEADS] = {"heads", 8, NULL, 1, UINT8_MAX},
    [SET_SECTORS] = {"sectors", 1700, NULL, 1, SIM_SECTOR_MAX},
    [SET_SECTOR_SIZE] = {"sector-size", 512, NULL, 256, 4224},
    [SET_RPM] = {"rpm", 7200, NULL, 0, UINT16_MAX},
    [SET_ZONED] = {"zoned", false, SWITCH, 0, 0},
    [SET_USB] = {"usb", false, SWITCH, 0, 0},
    [SET_PORTS] = {"paths", 1, NULL, 1, SIM_PATHS_MAX / 2},
    [SET_LUNS] = {"actuators", 1, NULL, 1, 2},
    [SET_COMMANDS] = {"commands", SIM_HAS_10 | SIM_HAS_12, "none|10|12|both", 0, 0},
    [SET_OTHER_FORMAT] = {"other-format", SIM_OTHER_1C00, "1c00|1c01|1c02|silent|refused", 0, 0},
    [SET_DESCRIPTOR_SENSE] = {"sense", false, "fixed|descriptor", 0, 0},
    [SET_EXACT_ALLOCATION] = {"allocation", false, "any|exact", 0, 0},
    [SET_INDEX] = {"index", SIM_INDEX_HONOURED, "honoured|ignored|refused", 0, 0},
    [SET_CEILING] = {"ceiling", SIM_CEILING_REFUSED, "refused|partial|silent", 0, 0},
    [SET_GENERATION] = {"generation", true, SWITCH, 0, 0},
    [SET_ORDER] = {"order", SIM_SORTED, "sorted|occurrence|shuffled", 0, 0},
    [SET_DUPLICATES] = {"duplicates", false, SWITCH, 0, 0},
    [SET_VENDOR_LENGTH] = {"vendor-length", 0, NULL, 0, 8 * SIM_LIST_MAX},
    [SET_GROW_WHILE_READ] = {"grow-while-read", 0, NULL, 0, 1000},
    [SET_TRANSFER_LIMIT] = {"transfer-limit", 0, NULL, 0, UINT32_MAX},
    [SET_TRUNCATE] = {"over-limit", false, "error|truncate", 0, 0},
    [SET_RESID] = {"resid", SIM_RESID_EXACT, "exact|zero|stale", 0, 0},
    [SET_PRIVILEGE] = {"privilege", true, SWITCH, 0, 0},
    [SET_POWER] = {"power", SIM_ACTIVE, "active|idle-a|idle-b|idle-c|standby-y|standby|stopped", 0,
                   0},
    [SET_HIDE_STOPPED] = {"hide-stopped", false, SWITCH, 0, 0},
    [SET_SUSPENDED] = {"suspended", false, SWITCH, 0, 0},
    [SET_STANDBY_TIMER] = {"standby-timer", 0, NULL, 0, 365 * DAY},
    [SET_PARK_TIMER] = {"park-timer", 0, NULL, 0, 365 * DAY},
    [SET_AUTOSUSPEND] = {"autosuspend", 0, NULL, 0, 365 * DAY},
    [SET_WORKLOAD] = {"workload", false, SWITCH, 0, 0},
    [SET_IO_STATISTICS] = {"io-statistics", true, SWITCH, 0, 0},
    [SET_TRANSLATE_FROM] = {"translate-from", SIM_FROM_ANY, "any|short-block|long-block|none", 0,
                            0},
    [SET_TRANSLATE_TO] = {"translate-to", SIM_TO_ANY, "any|physical-sector|bytes-from-index", 0, 0},
    [SET_TRANSLATION] = {"translation", SIM_RESULT_SINGLE, "single|several|reserved", 0, 0},
    [SET_GEOMETRY_PAGE] = {"geometry-page", true, SWITCH, 0, 0},
    [SET_POWER_PAGE] = {"power-page", true, SWITCH, 0, 0},
    [SET_PENDING_PAGE] = {"pending-page", true, SWITCH, 0, 0},
    [SET_SCAN_PAGE] = {"scan-page", true, SWITCH, 0, 0},
    [SET_FORMAT_PAGE] = {"format-page", true, SWITCH, 0, 0},
    [SET_ERROR_PAGES] = {"error-pages", true, SWITCH, 0, 0},
    [SET_EXCEPTIONS_PAGE] = {"exceptions-page", true, SWITCH, 0, 0},
    [SET_SELF_TEST_PAGE] = {"self-test-page", true, SWITCH, 0, 0},
    [SET_SUBPAGE_LIST] = {"subpage-list", true, SWITCH, 0, 0},
    [SET_FARM] = {"farm", false, SWITCH, 0, 0},
    [SET_ELEMENTS] = {"elements", false, SWITCH, 0, 0},
    [SET_FIRST_ELEMENT] = {"first-element", 1, NULL, 1, SIM_ELEMENT_MAX - UINT8_MAX},
    [SET_UNCORRECTED_WRITES] = {"uncorrected-writes", 0, NULL, 0, UINT32_MAX},
    [SET_UNCORRECTED_READS] = {"uncorrected-reads", 0, NULL, 0, UINT32_MAX},
    [SET_UNCORRECTED_VERIFIES] = {"uncorrected-verifies", 0, NULL, 0, UINT32_MAX},
    [SET_TEMPERATURE] = {"temperature", 35, NULL, 0, 125},
    [SET_POWER_ON_HOURS] = {"power-on-hours", 365 * 24, NULL, 0, 1000000},
    [SET_FARM_HOURS] = {"farm-extra-hours", 0, NULL, 0, 1000000},
    [SET_LINK_ERRORS] = {"link-errors", 0, NULL, 0, UINT32_MAX},
    [SET_HOURS_WRAP] = {"log-hours", false, "stick|wrap", 0, 0},
    [SET_TEMPERATURE_PAGE] = {"temperature-page", true, SWITCH, 0, 0},
    [SET_PORT_PAGE] = {"port-page", true, SWITCH, 0, 0},
    [SET_MEMBER] = {"member", false, SWITCH, 0, 0},
    [SET_SPARE] = {"spare", false, SWITCH, 0, 0},
    [SET_VOLUME] = {"volume", SIM_NO_VOLUME, "off|on|hiding", 0, 0},
    [SET_IDENTIFY_PAGE] = {"identify-page", true, SWITCH, 0, 0},
    [SET_REGISTERS] = {"registers", SIM_REGISTERS_DESCRIPTOR,
                       "descriptor|fixed|misplaced|none|refused|busy|host-error", 0, 0},
    [SET_SPLIT_MODEL] = {"split-model", false, SWITCH, 0, 0},
    [SET_SECTORS_PER_READ] = {"sectors-per-read", 0, NULL, 0, UINT16_MAX},
    [SET_SMART] = {"smart", true, SWITCH, 0, 0},
    [SET_ATA_LOGS] = {"ata-logs", true, SWITCH, 0, 0},
    [SET_STATISTICS_LOG] = {"statistics-log", true, SWITCH, 0, 0},
    [SET_STATISTIC_WRAP] = {"statistic-wrap", false, SWITCH, 0, 0},
    [SET_PHYSICAL_SHIFT] = {"physical-sectors", 0, "1|2|4|8|16", 0, 0},
    [SET_PENDING_HOURS] = {"pending-hours", true, SWITCH, 0, 0},
    [SET_FARM_FOREIGN] = {"farm-foreign", false, SWITCH, 0, 0},
    [SET_FARM_SIGNATURE] = {"farm-signature", true, SWITCH, 0, 0},
    [SET_ERROR_LOG] = {"error-log", SIM_BOTH_ERROR_LOGS, "none|summary|both", 0, 0},
    [SET_ERROR_LOG_SECTORS] = {"error-log-sectors", 5, NULL, 1, SIM_ERRORS_MAX / 4},
};

void sim_settings_reset(SimDisk *disk) {
    for (size_t i = 0; i < SET_COUNT; i++)
        disk->setting[i] = definitions[i].initial;
}

static void apply_setting(SimDisk *disk, const SimStatement *statement) {
    disk->setting[statement->which] = statement->number;
    if (statement->which == SET_POWER || statement->which == SET_STANDBY_TIMER)
        disk->last_used = disk->now;
}

static int parse_timer(const char *word, uint32_t *timer, Error *error) {
    int64_t seconds = 0;
    if (sim_parse_seconds(word, &seconds, error) < 0)
        return -EINVAL;
    if (seconds > definitions[SET_STANDBY_TIMER].most)
        return sim_word_error(word, "at most 365d", error);
    *timer = (uint32_t)seconds;
    return 0;
}

int sim_setting_parse(SimStatement *statement, const char *name, SimWords *words, Error *error) {
    for (int i = 0; i < SET_COUNT; i++) {
        const Definition *definition = &definitions[i];
        if (strcmp(definition->name, name) != 0)
            continue;
        const char *word = sim_words_next(words);
        statement->apply = apply_setting;
        statement->which = i;
        statement->changes_paths = i == SET_PORTS || i == SET_LUNS || i == SET_USB ||
                                   i == SET_MEMBER || i == SET_SPARE || i == SET_VOLUME ||
                                   i == SET_IDENTIFY_PAGE || i == SET_SPLIT_MODEL;
        if (i == SET_STANDBY_TIMER || i == SET_PARK_TIMER || i == SET_AUTOSUSPEND)
            return parse_timer(word, &statement->number, error);
        if (definition->choices)
            return sim_parse_choice(word, definition->choices, &statement->number, error);
        return sim_parse_number(word, definition->least, definition->most, &statement->number,
                                error);
    }
    return -ENOENT;
}
