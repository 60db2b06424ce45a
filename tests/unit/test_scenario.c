/* The scenario language: its errors, its timeline, and the shelf as a source of disks. */
#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "sim/timeline.h"
#include "util/text.h"

static const ScsiCommand read_header = {
    .cdb = {0xb7, 0x0d, [9] = 8}, .cdb_length = 12, .in_length = 8};
static const ScsiCommand request_sense = {
    .cdb = {0x03, [4] = 18}, .cdb_length = 6, .in_length = 18};

static Scenario *parse(const char *text) {
    Scenario *scenario = NULL;
    Error error;
    if (scenario_parse("test", text, &scenario, &error) < 0)
        fail_msg("%s", error.text);
    return scenario;
}

static void finish(Scenario *scenario) {
    Source *source = scenario_source(scenario);
    source->free(source);
}

static void advance(Scenario *scenario, int64_t time) {
    HostAction action;
    assert_false(scenario_advance(scenario, time, &action));
}

static size_t count_paths(Scenario *scenario) {
    Source *source = scenario_source(scenario);
    AUTO_FREE Path *paths = NULL;
    size_t count = 0;
    assert_int_equal(source->scan(source, &paths, &count), 0);
    return count;
}

static Path path_at(Scenario *scenario, size_t index) {
    Source *source = scenario_source(scenario);
    AUTO_FREE Path *paths = NULL;
    size_t count = 0;
    assert_int_equal(source->scan(source, &paths, &count), 0);
    assert_true(index < count);
    return paths[index];
}

static Transport *open_path(Scenario *scenario, size_t index) {
    Source *source = scenario_source(scenario);
    Path path = path_at(scenario, index);
    return source->open(source, &path);
}

static ScsiReply execute(Scenario *scenario, size_t index, const ScsiCommand *command,
                         uint8_t *data) {
    Transport *transport = open_path(scenario, index);
    ScsiReply reply = transport->execute(transport, command, data);
    transport->close(transport);
    return reply;
}

static int count_defects(Scenario *scenario, size_t index) {
    uint8_t header[8] = {0};
    assert_int_equal(execute(scenario, index, &read_header, header).received, 8);
    return (header[5] << 16 | header[6] << 8 | header[7]) / 8;
}

static int power_qualifier(Scenario *scenario) {
    uint8_t sense[18] = {0};
    assert_int_equal(execute(scenario, 0, &request_sense, sense).received, 18);
    return sense[13];
}

static void errors_name_line_and_cause(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"grow 1", "test:1: this statement needs a 'disk' or 'disks' line before it"},
        {"disk a\n\n  grwo", "test:3: expected a statement, not \"grwo\""},
        {"disk a\nat 1d", "test:2: expected a statement"},
        {"disk a\nat 9d heads 0", "test:2: heads: expected a number from 1 to 255, not \"0\""},
        {"disk a\nindex yes", "index: expected honoured|ignored|refused, not \"yes\""},
        {"disk a\ngrow 2 haed=1", "grow: expected the end of the line, not \"haed=1\""},
        {"disk a\ngrow from=9 to=8", "grow: expected a number from 9 to"},
        {"disk a\ndefect 1/2", "defect: expected a place"},
        {"disk a\ndefect 1-5/2/3", "defect: expected a place"},
        {"disk a\ndefect 1/2/9-9", "defect: expected a place"},
        {"disk a\nvendor ABCDEFGHI", "vendor: the text is longer than 8 bytes"},
        {"disk a\nattribute 0 1", "attribute: expected a number from 1 to 255"},
        {"disk a\nattribute 5 0x1000000000000", "expected a number of up to 48 bits, none or auto"},
        {"disk a\nattribute 5 0x", "expected a number of up to 48 bits"},
        {"disk a\nstatistic candidates 4294967296", "expected a number of up to 32 bits"},
        {"disk a\nphysical-sectors 3", "expected 1|2|4|8|16"},
        {"disk a\nserial a\\x4", "serial: expected an escape"},
        {"disk a\nserial \"a b", "test:2: a quote is not closed"},
        {"disk a\nwwn 5000", "wwn: expected 16 or 32 hexadecimal digits"},
        {"disk a\nfault sense 3/11", "fault: expected a code such as 3/11/00"},
        {"disk a\n\x1b[2J", "not \"\\x1b[2J\""},
        {"disk ../a", "expected a name"},
        {"disk a\nat 1500ms io", "expected whole seconds"},
        {"disk a\nevery 0 io", "the period must be at least 1s"},
        {"disk a\nevery 1d from 3d to 2d io", "the 'to' time comes before the first repetition"},
        {"history 1d\ndisk a\nat -2d io", "a time after the scenario begins"},
        {"at 1d host stop\nhistory 2d", "test:2: 'history' must come only once"},
        {"host stop", "'host' must follow 'at' or 'every'"},
        {"at 1d host clock", "expected whole seconds"},
        {"disks 2\ndisks 3", "a disk named sim1 exists already"},
        {"disks 10000\ndisk a", "at most 10000 disks"},
        {"disks 100\ngrow 2000000", "over 10000000 entries"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Scenario *scenario = NULL;
        Error error = {""};
        assert_int_equal(scenario_parse("test", cases[i][0], &scenario, &error), -EINVAL);
        if (!strstr(error.text, cases[i][1]))
            fail_msg("case %zu gave: %s", i, error.text);
    }
}

static void steps_come_in_order_of_time_then_line(void **state) {
    (void)state;
    Scenario *scenario = parse("history 10d\n"
                               "disk a # a comment\n"
                               "  at +20s grow 7\n"
                               "  every 1d from 2d to 4d grow 2\n"
                               "  at 3d format\n"
                               "  grow 1\n");
    assert_int_equal(scenario_history(scenario), 10 * DAY);
    assert_int_equal(scenario_next_step(scenario), 2 * DAY);
    const int64_t expected[][2] = {{2 * DAY - 1, 1}, {2 * DAY, 3},       {3 * DAY, 0},
                                   {4 * DAY, 2},     {10 * DAY + 19, 2}, {10 * DAY + 20, 9}};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        advance(scenario, expected[i][0]);
        assert_int_equal(count_defects(scenario, 0), expected[i][1]);
    }
    assert_int_equal(scenario_next_step(scenario), INT64_MAX);
    finish(scenario);
}

static void host_steps_interrupt_the_play(void **state) {
    (void)state;
    Scenario *scenario = parse("disk a\nevery 1d grow\nat 36h host stop\nat 60h host reboot -2h");
    HostAction action;
    assert_true(scenario_advance(scenario, 5 * DAY, &action));
    assert_int_equal(action.kind, HOST_STOP);
    assert_int_equal(count_defects(scenario, 0), 1);
    assert_true(scenario_advance(scenario, 5 * DAY, &action));
    assert_int_equal(action.kind, HOST_REBOOT);
    assert_int_equal(action.seconds, -2 * HOUR);
    advance(scenario, 5 * DAY);
    assert_int_equal(count_defects(scenario, 0), 5);
    finish(scenario);
}

static void count_change(void *owner) {
    ++*(int *)owner;
}

static void only_visible_changes_are_announced(void **state) {
    (void)state;
    Scenario *scenario = parse("disks 3 bay\nslot {n}\npaths 2\n"
                               "disk bay3\nat 1s grow\nat 2s swap\nat 3s unplug path=2");
    int changes = 0;
    scenario_source(scenario)->changed = count_change;
    scenario_source(scenario)->owner = &changes;
    Path before = path_at(scenario, 5);
    assert_string_equal(before.device, "bay3.2");
    assert_string_equal(before.slot, "3");

    advance(scenario, 2);
    assert_int_equal(changes, 0);
    Path after = path_at(scenario, 5);
    assert_string_not_equal(after.identity.serial, before.identity.serial);
    advance(scenario, 3);
    assert_int_equal(changes, 1);
    assert_int_equal(count_paths(scenario), 5);
    finish(scenario);
}

static void reading_the_list_restarts_the_standby_timer(void **state) {
    (void)state;
    Scenario *scenario = parse("disk a\nstandby-timer 20m");
    advance(scenario, 15 * MINUTE);
    count_defects(scenario, 0);
    advance(scenario, 34 * MINUTE);
    assert_int_equal(power_qualifier(scenario), 0x00);
    advance(scenario, 35 * MINUTE);
    assert_int_equal(power_qualifier(scenario), 0x02);

    SimDisk *disk = scenario->disks[0];
    assert_int_equal(sim_disk_wakes(disk), 0);
    count_defects(scenario, 0);
    assert_int_equal(sim_disk_wakes(disk), 1);
    assert_int_equal(sim_disk_commands(disk), 4);
    finish(scenario);
}

static void a_fault_strikes_its_count_of_commands(void **state) {
    (void)state;
    SimDisk *disk = sim_disk_new("a");
    Error error;
    assert_int_equal(sim_disk_apply(disk, "fault busy after=1 count=2", &error), 0);
    assert_int_equal(sim_disk_apply(disk, "clear bsy", &error), -EINVAL);
    const uint8_t expected[] = {STATUS_GOOD, STATUS_BUSY, STATUS_BUSY, STATUS_GOOD};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        uint8_t header[8];
        ScsiReply reply;
        SimRequest request = {.cdb = read_header.cdb, .cdb_length = 12, .in_length = sizeof header};
        sim_disk_execute(disk, &request, header, &reply);
        assert_int_equal(reply.status, expected[i]);
    }
    assert_int_equal(sim_disk_apply(disk, "hang on=list", &error), 0);
    assert_true(sim_disk_hangs(disk, &(SimRequest){.cdb = read_header.cdb, .cdb_length = 12}));
    assert_false(sim_disk_hangs(disk, &(SimRequest){.cdb = request_sense.cdb, .cdb_length = 6}));
    sim_disk_free(disk);
}

typedef struct {
    Transport *transport;
    ScsiReply reply;
} Waiter;

static void *read_and_close(void *argument) {
    Waiter *waiter = argument;
    uint8_t header[8];
    waiter->reply = waiter->transport->execute(waiter->transport, &read_header, header);
    waiter->transport->close(waiter->transport);
    return NULL;
}

static void a_hang_ends_by_release_fast_forward_or_freeing(void **state) {
    (void)state;
    Scenario *scenario = parse("disk a\nhang\nat 1s release\nat 2s hang");
    Waiter waiter = {.transport = open_path(scenario, 0)};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, read_and_close, &waiter), 0);
    advance(scenario, 1);
    pthread_join(thread, NULL);
    assert_int_equal(waiter.reply.received, 8);

    advance(scenario, 2);
    scenario_set_fast_forward(scenario, true);
    assert_int_equal(execute(scenario, 0, &read_header, (uint8_t[8]){0}).error, -ETIMEDOUT);
    scenario_set_fast_forward(scenario, false);

    waiter.transport = open_path(scenario, 0);
    assert_int_equal(pthread_create(&thread, NULL, read_and_close, &waiter), 0);
    finish(scenario);
    pthread_join(thread, NULL);
    assert_int_equal(waiter.reply.error, -ETIMEDOUT);
}

static ScsiCommand ata(uint8_t protocol, uint8_t command, uint8_t feature, uint8_t sectors) {
    ScsiCommand made = {
        .cdb = {0x85, protocol,
                sectors ? 0x0e : 0x2c, [4] = feature, [6] = sectors, [14] = command},
        .cdb_length = 16,
        .in_length = 512U * sectors};
    if (command == 0xb0) {
        made.cdb[10] = 0x4f;
        made.cdb[12] = 0xc2;
    }
    return made;
}

static ScsiReply ask(Scenario *scenario, ScsiCommand command, uint8_t *data) {
    return execute(scenario, 0, &command, data);
}

static ScsiReply check_power(Scenario *scenario) {
    return ask(scenario, ata(0x06, 0xe5, 0, 0), NULL);
}

static ScsiReply read_log(Scenario *scenario, uint8_t log, uint8_t first, uint8_t sectors,
                          uint8_t *data) {
    ScsiCommand command = ata(0x09, 0x2f, 0, sectors);
    command.cdb[8] = log;
    command.cdb[10] = first;
    return ask(scenario, command, data);
}

static void apply(Scenario *scenario, const char *statement) {
    Error error;
    if (sim_disk_apply(scenario->disks[0], statement, &error) < 0)
        fail_msg("%s", error.text);
}

static void only_the_power_check_lets_a_sata_disk_sleep(void **state) {
    (void)state;
    Scenario *scenario = parse("disk a\nvendor ATA\npark-timer 10m\nstandby-timer 20m");
    uint8_t data[1024];
    assert_int_equal(read_log(scenario, 0x08, 0, 2, data).received, 1024);
    assert_true(data[961] & 0x04);
    assert_memory_equal(data + 972, "\xe0\x2e\0\0", 4); /* 12,000 tenths of a second */
    assert_int_equal(check_power(scenario).sense[13], 0xff);
    advance(scenario, 10 * MINUTE);
    assert_int_equal(check_power(scenario).sense[13], 0x82);
    apply(scenario, "power-page off");
    assert_int_equal(check_power(scenario).sense[13], 0x80);

    advance(scenario, 20 * MINUTE);
    assert_int_equal(power_qualifier(scenario), 0x00);
    assert_int_equal(ask(scenario, read_header, data).sense[12], 0x20);
    assert_int_equal(check_power(scenario).sense[13], 0x00);
    assert_int_equal(sim_disk_wakes(scenario->disks[0]), 0);
    ScsiReply aborted = read_log(scenario, 0x08, 0, 2, data);
    assert_memory_equal(aborted.sense, ((uint8_t[]){0xf0, 0, 0x0b, 0x04, 0x51}), 5);
    assert_int_equal(sim_disk_wakes(scenario->disks[0]), 1);
    finish(scenario);
}

static void registers_come_back_in_each_form(void **state) {
    (void)state;
    static const struct {
        const char *statement;
        uint8_t length;
        uint8_t sense[22];
    } cases[] = {
        {"registers descriptor", 22, {0x72, 1, 0, 0x1d, [7] = 14, 9, 12, [13] = 0xff, [21] = 0x50}},
        {"registers fixed", 18, {0xf0, 0, 1, 0, 0x50, 0, 0xff, 10, [13] = 0x1d}},
        {"registers misplaced", 18, {0x70, 0, 1, [7] = 10, 0, 0x50, 0, 0xff, 0, 0x1d}},
        {"registers none", 0, {0}},
        {"registers refused", 18, {0x70, 0, 5, [7] = 10, [12] = 0x24}},
    };
    Scenario *scenario = parse("disk a\nvendor ATA");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        apply(scenario, cases[i].statement);
        ScsiReply reply = check_power(scenario);
        assert_int_equal(reply.status, cases[i].length ? STATUS_CHECK_CONDITION : STATUS_GOOD);
        assert_int_equal(reply.sense_length, cases[i].length);
        assert_memory_equal(reply.sense, cases[i].sense, sizeof cases[i].sense);
    }
    finish(scenario);
}

static uint8_t checksum(Scenario *scenario, uint8_t feature) {
    uint8_t data[512];
    uint8_t sum = 0;
    assert_int_equal(ask(scenario, ata(0x08, 0xb0, feature, 1), data).received, sizeof data);
    for (size_t i = 0; i < sizeof data; i++)
        sum += data[i];
    return sum;
}

static void faults_find_their_ata_commands(void **state) {
    (void)state;
    Scenario *scenario = parse("disk a\nvendor ATA\nfault corrupt count=1");
    assert_int_equal(checksum(scenario, 0xd1), 0);
    assert_int_not_equal(checksum(scenario, 0xd0), 0);
    assert_int_equal(checksum(scenario, 0xd0), 0);
    apply(scenario, "fault timeout on=verdict");
    assert_int_equal(check_power(scenario).error, 0);
    assert_int_equal(ask(scenario, ata(0x06, 0xb0, 0xda, 0), NULL).error, -ETIMEDOUT);
    apply(scenario, "privilege off");
    assert_int_equal(check_power(scenario).error, -EPERM);
    finish(scenario);
}

static void sata_elements_are_little_endian(void **state) {
    (void)state;
    Scenario *scenario = parse("disk a\nvendor ATA\nheads 18\nelements on\nelement 2 health=65");
    uint8_t data[512];
    assert_int_equal(ask(scenario, ata(0x0d, 0x12, 0, 1), data).received, sizeof data);
    assert_memory_equal(data, ((uint8_t[]){18, 0, 0, 0, 15, 0, 0, 0}), 8);
    assert_memory_equal(data + 64, ((uint8_t[]){[4] = 2, [14] = 1, 0x65}), 16);
    assert_int_equal(read_log(scenario, 0x30, 3, 1, data).received, sizeof data);
    assert_memory_equal(data, ((uint8_t[]){1, 0, 3, [7] = 0x80}), 8);
    assert_memory_equal(data + 152, ((uint8_t[]){3, [7] = 0x80}), 8);
    finish(scenario);
}

static void the_host_knows_more_from_the_identify_page(void **state) {
    (void)state;
    Scenario *scenario =
        parse("disk a\nvendor ATA\nmodel 0123456789ABCDEFGH\nfirmware 80.00A80\nssd");
    Path path = path_at(scenario, 0);
    assert_string_equal(path.identity.model, "0123456789ABCDEFGH");
    assert_string_equal(path.identity.firmware, "80.00A80");
    assert_true(path.solid_state);
    apply(scenario, "identify-page off");
    path = path_at(scenario, 0);
    assert_string_equal(path.identity.model, "0123456789ABCDEF");
    assert_string_equal(path.identity.firmware, "0A80");
    assert_false(path.solid_state);
    finish(scenario);
}

static void the_shelf_goes_on_failing(void **state) {
    (void)state;
    Scenario *scenario = NULL;
    Error error;
    AUTO_BUFFER Buffer shelf = {0};
    assert_int_equal(scenario_read("shelf", &shelf, &error), 0);
    assert_int_equal(scenario_parse("shelf", buffer_text(&shelf), &scenario, &error), 0);
    advance(scenario, scenario_history(scenario));
    assert_int_equal(count_defects(scenario, 1), 60);
    int before = count_defects(scenario, 2);
    advance(scenario, scenario_history(scenario) + 10);
    assert_true(count_defects(scenario, 2) > before);
    finish(scenario);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(errors_name_line_and_cause),
        cmocka_unit_test(steps_come_in_order_of_time_then_line),
        cmocka_unit_test(host_steps_interrupt_the_play),
        cmocka_unit_test(only_visible_changes_are_announced),
        cmocka_unit_test(reading_the_list_restarts_the_standby_timer),
        cmocka_unit_test(a_fault_strikes_its_count_of_commands),
        cmocka_unit_test(a_hang_ends_by_release_fast_forward_or_freeing),
        cmocka_unit_test(only_the_power_check_lets_a_sata_disk_sleep),
        cmocka_unit_test(registers_come_back_in_each_form),
        cmocka_unit_test(faults_find_their_ata_commands),
        cmocka_unit_test(sata_elements_are_little_endian),
        cmocka_unit_test(the_host_knows_more_from_the_identify_page),
        cmocka_unit_test(the_shelf_goes_on_failing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
