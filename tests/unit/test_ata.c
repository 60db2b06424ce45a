/* ATA's allow-list and registers, against bytes worked out from the reference material. */
#include "unit.h"

#include <string.h>

#include "ata/command.h"
#include "ata/identify.h"
#include "ata/logs.h"
#include "ata/smart.h"
#include "forbidden.h"
#include "kinds/kinds.h"
#include "util/random.h"

static size_t list_commands(ScsiCommand *commands) {
    static const AtaLog logs[] = {
        LOG_DIRECTORY,        LOG_ERRORS,          LOG_STATISTICS,    LOG_SELF_TESTS,
        LOG_POWER_CONDITIONS, LOG_PENDING_DEFECTS, LOG_IDENTIFY_DATA, LOG_FARM};
    size_t count = 0;
    for (AtaCommand which = 0; which < ATA_COMMAND_COUNT; which++)
        commands[count++] = ata_command(which);
    for (size_t i = 0; i < COUNT_OF(logs); i++)
        commands[count++] = ata_read_log(logs[i], 3, 1);
    return count;
}

TEST(the_command_blocks_are_those_of_the_standard) {
    assert_memory_equal(ata_command(ATA_CHECK_POWER_MODE).cdb,
                        "\x85\x06\x2c\0\0\0\0\0\0\0\0\0\0\0\xe5", 16);
    assert_memory_equal(ata_command(ATA_SMART_DATA).cdb,
                        "\x85\x08\x0e\0\xd0\0\x01\0\0\0\x4f\0\xc2\0\xb0", 16);
    assert_memory_equal(ata_command(ATA_SMART_ERRORS).cdb,
                        "\x85\x08\x0e\0\xd5\0\x01\0\x01\0\x4f\0\xc2\0\xb0", 16);
    assert_memory_equal(ata_read_log(LOG_FARM, 160, 11).cdb,
                        "\x85\x09\x0e\0\0\0\x0b\0\xa6\0\xa0\0\0\0\x2f", 16);
    assert_memory_equal(ata_command(ATA_ELEMENT_STATUS).cdb,
                        "\x85\x0d\x0e\0\0\0\x05\0\0\0\0\0\0\0\x12", 16);
}

static bool passes_harmlessly(const ScsiCommand *command) {
    bool passes = kinds_allow(command);
    assert_false(passes && command_is_forbidden(command));
    return passes;
}

static bool is_fixed_block(const ScsiCommand *command) {
    for (AtaCommand which = 0; which < ATA_COMMAND_COUNT; which++)
        if (memcmp(command->cdb, ata_command(which).cdb, 16) == 0)
            return true;
    return false;
}

/* Only a log's address and first sector can change freely. Its count must match the buffer. */
TEST(no_single_byte_can_be_changed_into_another_command) {
    ScsiCommand commands[32];
    for (size_t i = 0, count = list_commands(commands); i < count; i++) {
        assert_true(passes_harmlessly(&commands[i]));
        bool reads_log = commands[i].cdb[14] == 0x2f;
        for (size_t at = 0; at < 16; at++)
            for (unsigned flip = 1; flip < 256; flip++) {
                ScsiCommand changed = commands[i];
                changed.cdb[at] ^= (uint8_t)flip;
                assert_true(!passes_harmlessly(&changed) || (reads_log && (at == 8 || at == 10)) ||
                            is_fixed_block(&changed));
            }
    }
}

TEST(no_mixture_of_fields_passes_that_could_do_harm) {
    ScsiCommand commands[32];
    uint32_t count = (uint32_t)list_commands(commands);
    Random random = {1};
    unsigned passed = 0;
    for (unsigned round = 0; round < 300000; round++) {
        ScsiCommand command = commands[random_below(&random, count)];
        for (uint32_t changes = 1 + random_below(&random, 4); changes > 0; changes--) {
            uint32_t at = random_below(&random, 16);
            command.cdb[at] = random_below(&random, 2)
                                  ? commands[random_below(&random, count)].cdb[at]
                                  : (uint8_t)random_next(&random);
        }
        command.in_length =
            random_below(&random, 8) ? command.cdb[6] * 512U : random_below(&random, 1024);
        command.out_length = random_below(&random, 50) ? 0 : 14;
        command.cdb_length = random_below(&random, 50) ? 16 : 12;
        passed += passes_harmlessly(&command);
    }
    assert_in_range(passed, 10000, 200000);
}

TEST(farm_cannot_be_made_to_save_itself) {
    ScsiCommand command = ata_read_log(LOG_FARM, 0, 1);
    command.cdb[4] = 1;
    assert_true(command_is_forbidden(&command));
    assert_false(kinds_allow(&command));
}

static AtaRegisters registers_in(const uint8_t *sense, size_t length) {
    ScsiReply reply = {.status = STATUS_CHECK_CONDITION, .sense_length = (uint8_t)length};
    memcpy(reply.sense, sense, length);
    return ata_registers(&reply);
}

TEST(registers_come_in_either_form_of_sense) {
    static const uint8_t descriptor[] = {0x72, 1, 0,    0x1d, 0, 0, 0,    14, 9,    12, 0,
                                         0,    0, 0x82, 0,    0, 0, 0xf4, 0,  0x2c, 0,  0x50};
    AtaRegisters found[] = {
        registers_in(descriptor, sizeof(descriptor)),
        registers_in(BYTES(0x70, 0, 1, 0, 0x50, 0, 0x82, 10, 0, 0, 0xf4, 0x2c, 0, 0x1d))};
    for (size_t i = 0; i < COUNT_OF(found); i++) {
        assert_true(found[i].valid && !found[i].failed);
        assert_int_equal(found[i].count << 16 | found[i].lba_middle << 8 | found[i].lba_high,
                         0x82f42c);
    }
    for (size_t length = 0; length < sizeof(descriptor); length++)
        assert_false(registers_in(descriptor, length).valid);
}

TEST(misplaced_or_empty_registers_are_not_standby) {
    assert_false(registers_in(BYTES(0x70, 0, 1, 0, 0, 0, 0, 10, 0, 0x50, 0, 0xff, 0, 0x1d)).valid);
    assert_false(registers_in(BYTES(0x72, 1, 0, 0x1d, 0, 0, 0, 14, 9, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                                    0, 0, 0))
                     .valid);
    assert_false(registers_in(BYTES(0x70, 0, 3, 0, 0x50, 0, 0, 10, 0, 0, 0, 0, 0x11, 0)).valid);
}

TEST(a_sector_of_zeros_is_no_reply) {
    static const uint8_t zeros[ATA_SECTOR];
    assert_false(identify_decode(zeros, &(AtaIdentity){0}));
    assert_false(smart_is_sound(zeros));
    assert_false(directory_decode(zeros, &(LogSizes){0}));
    assert_false(statistics_is_page(zeros, STATISTICS_LIST));
    assert_false(standby_timers_decode(zeros, &(uint32_t){0}));
    assert_false(capabilities_decode(zeros, &(bool){0}));
}

TEST(a_pending_log_that_ends_in_zeros_was_cut_short) {
    uint8_t log[ATA_SECTOR] = {2, [24] = 7};
    DriveReport report = report_unknown();
    assert_false(pending_log_decode(log, 1, &report));
    log[44] = 9;
    assert_true(pending_log_decode(log, 1, &report));
    assert_int_equal(report.pending[1].block, UINT64_C(9) << 32);
    report_free(&report);
}

TEST(only_a_threshold_that_foretells_failure_trips) {
    uint8_t data[ATA_SECTOR] = {[2] = 190, 0x22, 0, 40, [14] = 5, 0x33, 0, 11};
    Thresholds thresholds = smart_thresholds((uint8_t[ATA_SECTOR]){[2] = 5, 10, [14] = 190, 45});
    FailingAttributes failing = smart_failing(data, &thresholds);
    assert_int_equal(attributes_count(&failing, ATTRIBUTES_OF_FAILURE), 0);
    assert_int_equal(attributes_count(&failing, ATTRIBUTES_ONLY_SHOWN), 1);
    data[17] = 10;
    failing = smart_failing(data, &thresholds);
    assert_int_equal(attributes_count(&failing, ATTRIBUTES_OF_FAILURE), 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_command_blocks_are_those_of_the_standard),
        cmocka_unit_test(no_single_byte_can_be_changed_into_another_command),
        cmocka_unit_test(no_mixture_of_fields_passes_that_could_do_harm),
        cmocka_unit_test(farm_cannot_be_made_to_save_itself),
        cmocka_unit_test(registers_come_in_either_form_of_sense),
        cmocka_unit_test(misplaced_or_empty_registers_are_not_standby),
        cmocka_unit_test(a_sector_of_zeros_is_no_reply),
        cmocka_unit_test(a_pending_log_that_ends_in_zeros_was_cut_short),
        cmocka_unit_test(only_a_threshold_that_foretells_failure_trips),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
