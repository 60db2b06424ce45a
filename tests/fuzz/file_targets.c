/* What files and local clients can hold. */
#include <string.h>

#include "ata/dialect.h"
#include "fuzz.h"
#include "kinds/kinds.h"
#include "kinds/smartd_log.h"
#include "monitor/control.h"
#include "rig.h"
#include "rules/alerts.h"
#include "sim/capture/capture.h"
#include "sim/scenario.h"
#include "store/state_json.h"
#include "util/text.h"

void fuzz_state(const uint8_t *data, size_t size) {
    Error error;
    DefectSet factory = {0};
    factory_decode((const char *)data, size, &factory, &error);
    defect_set_free(&factory);

    Disk disk = {0};
    Delivery delivery = {0};
    if (state_decode((const char *)data, size, &disk.record, &delivery, &error) < 0)
        return;
    int64_t now = disk.record.saved_at;
    check_disk(&disk, &delivery, now);

    /* Whatever loads must also be safe to work on. */
    Limits limits = limits_default();
    record_follow_clock(&disk.record, &(Boot){"another", now + DAY}, now + DAY);
    Defect defect = {address_make(7, 1, 3), address_make(7, 1, 3)};
    ListRead read = {.extent = LIST_WHOLE,
                     .set = {&defect, 1, FORMAT_PHYSICAL_SECTOR},
                     .descriptors = 1,
                     .bytes = 8};
    Change change = history_update(&disk.record.history, &read, now + DAY, size % 2);
    defect_set_free(&change.added);
    alerts_update(&disk.record, &limits, ~0U, now + DAY);
    record_clear(&disk.record);
    delivery_clear(&delivery);
}

/* Lists of millions and shelves of thousands are within the limits, but too slow to fuzz. */
static bool asks_for_bulk(const char *text) {
    for (const char *line = text; *line; line += strcspn(line, "\n"), line += *line == '\n') {
        AUTO_FREE char *copy = xasprintf("%.*s", (int)strcspn(line, "\n"), line);
        size_t longest = strstr(copy, "disks") ? 1 : strchr(copy, '/') || strchr(copy, '=') ? 6 : 3;
        for (const char *next = copy; *next; next++)
            if (strspn(next, "0123456789") > longest)
                return true;
    }
    return false;
}

void fuzz_scenario(const uint8_t *data, size_t size) {
    AUTO_FREE char *text = fuzz_text(data, size);
    Scenario *scenario = NULL;
    Error error;
    if (scenario_parse("fuzz", text, &scenario, &error) < 0)
        return;
    Rig rig;
    rig_start(&rig, scenario_source(scenario));
    scenario_set_fast_forward(scenario, true);
    /* A "log" statement would write wherever the input says. */
    bool playable = !strcasestr(text, "log") && !strchr(text, '\\') && !strchr(text, '"') &&
                    !asks_for_bulk(text);
    int64_t time = 0;
    for (int steps = 0; playable && steps < 4 && time != INT64_MAX; steps++) {
        HostAction action;
        while (scenario_advance(scenario, time, &action))
            continue;
        rig_poll(&rig);
        time = scenario_next_step(scenario);
    }
    rig_stop(&rig);
}

void fuzz_capture(const uint8_t *data, size_t size) {
    Capture capture;
    Error error;
    if (capture_decode((const char *)data, size, &capture, &error) < 0)
        return;
    Rig rig;
    rig_start(&rig, recorder_new(replay_new(&capture)));
    rig_poll(&rig);
    rig_poll(&rig);
    AUTO_BUFFER Buffer recorded = {0};
    recorder_write(rig.monitor.source, &recorded);
    REQUIRE(capture_decode(recorded.data, recorded.length, &capture, &error) == 0);
    capture_free(&capture);
    rig_stop(&rig);
}

void fuzz_config(const uint8_t *data, size_t size) {
    AUTO_FREE char *text = fuzz_text(data, size);
    Config config;
    Error error;
    config_init(&config);
    if (config_parse(&config, "fuzz", text, &error) == 0) {
        AUTO_BUFFER Buffer printed = {0};
        config_print(&printed, &config);
    } else {
        REQUIRE(strncmp(error.text, "fuzz:", 5) == 0);
    }
    config_clear(&config);
}

/* Whatever the log holds, it dates what the disk has and changes no count. */
static void backdate_disk(const char *kind, const uint8_t *data, size_t size) {
    const int64_t now = 1800000000;
    const uint32_t count = 40;
    Disk disk = {.record = record_new("a", &(Identity){.serial = "1"}, kind_named(kind),
                                      &(Boot){"boot", now})};
    DiskRecord *record = &disk.record;
    if (strcmp(kind, "ata") == 0) {
        AtaDialect *dialect = record->drive.dialect;
        dialect->features.family = FAMILY_SEAGATE;
        for (size_t i = 0; i < ATA_COUNTS; i++)
            dialect->sources[i] = SOURCE_ATTRIBUTE;
    }
    DriveReport report = report_unknown();
    report.pending_count = count;
    for (size_t i = 0; i < OPERATION_COUNT; i++)
        report.uncorrected[i] = count;
    record_take_report(record, report, ~0U, now);
    ListRead read = list_of_count(FORMAT_SMART_ATTRIBUTE, count);
    record_take_list(record, &read, now);

    CountLog log = {.file = xstrdup("log")};
    smartd_log_parse((const char *)data, size, &record->drive, 0, &log);
    record_backdate(record, &log, &(Error){0});
    count_log_free(&log);

    const History *history = &record->history;
    const PendingHistory *pending = &record->pending;
    REQUIRE(history->count == count && history->new_total == 0 && history_since(history) == now);
    REQUIRE(history_known_since(history) <= history_steady_since(history));
    REQUIRE(history_steady_since(history) <= now);
    REQUIRE(history_growth(history, now, now - history_steady_since(history)) == 0);
    REQUIRE(pending->changes[pending->change_count - 1].count == count);
    REQUIRE(error_history_recent(&record->errors, true, now) <= 2 * (uint64_t)count);
    Limits limits = limits_default();
    alerts_update(record, &limits, ~0U, now);
    if (size % 32 == 0) /* Rendering every view is far slower than all the rest. */
        check_disk(&disk, &(Delivery){0}, now);
    record_clear(record);
}

void fuzz_smartd_log(const uint8_t *data, size_t size) {
    backdate_disk("ata", data, size);
    backdate_disk("scsi", data, size);
}

void fuzz_control(const uint8_t *data, size_t size) {
    Scenario *scenario = NULL;
    Error error;
    REQUIRE(scenario_parse("fuzz", "disk a\nwwn 5000000000000001\ngrow 45\nweaken 2\n", &scenario,
                           &error) == 0);
    Rig rig;
    rig_start(&rig, scenario_source(scenario));
    HostAction action;
    scenario_advance(scenario, 0, &action);
    rig_poll(&rig);

    Published published = {&rig.monitor.fleet, &rig.monitor.clock, &rig.monitor.store};
    ControlTarget target = {&rig.monitor, &(AlertCommand){.monitor = &rig.monitor}, &published};
    for (int trusted = 0; trusted < 2; trusted++) {
        uint64_t before = record_digest(&rig.monitor.disks[0]->disk.record);
        AUTO_BUFFER Buffer reply = {0};
        control_answer(&target, (const char *)data, size, trusted, &reply);
        AUTO_JSON json_object *answer = json_parse_object(reply.data, reply.length, &error);
        REQUIRE(answer);
        REQUIRE(trusted || (record_digest(&rig.monitor.disks[0]->disk.record) == before &&
                            !rig.monitor.disks[0]->schedule.request));
    }
    rig_stop(&rig);
}
