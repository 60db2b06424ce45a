/* Sense, log, mode, INQUIRY and diagnostic pages, from bytes worked out from the standards. */
#include "unit.h"

#include <errno.h>
#include <scsi/sg_unaligned.h>
#include <string.h>

#include "scsi/defect_list.h"
#include "scsi/element_status.h"
#include "scsi/inquiry.h"
#include "scsi/log_page.h"
#include "scsi/mode_page.h"
#include "scsi/sense.h"

static Outcome outcome_of(const uint8_t *sense, size_t length) {
    ScsiReply reply = {.status = STATUS_CHECK_CONDITION, .sense_length = (uint8_t)length};
    memcpy(reply.sense, sense, length);
    return reply_outcome(&reply);
}

#define FIXED(key, asc, ascq) BYTES(0x70, 0, key, 0, 0, 0, 0, 10, 0, 0, 0, 0, asc, ascq, 0, 0, 0, 0)

TEST(sense_decides_whether_data_may_be_used) {
    assert_int_equal(outcome_of(FIXED(1, 0x1c, 0)), OUTCOME_DONE);
    assert_int_equal(outcome_of(BYTES(0x72, 1, 0x1c, 2, 0, 0, 0, 0)), OUTCOME_DONE);
    assert_int_equal(outcome_of(FIXED(0, 0x1c, 0)), OUTCOME_NO_LIST);
    assert_int_equal(outcome_of(FIXED(0, 0x19, 1)), OUTCOME_NO_LIST);
    assert_int_equal(outcome_of(FIXED(3, 0x1c, 0)), OUTCOME_FAILED);
    assert_int_equal(outcome_of(FIXED(5, 0x20, 0)), OUTCOME_NO_OPCODE);
    assert_int_equal(outcome_of(FIXED(5, 0x24, 0)), OUTCOME_REJECTED);
    assert_int_equal(outcome_of(FIXED(6, 0x29, 0)), OUTCOME_REPEAT);
    assert_int_equal(outcome_of(FIXED(2, 4, 1)), OUTCOME_BUSY);
    assert_int_equal(outcome_of(FIXED(2, 4, 2)), OUTCOME_ASLEEP);
    assert_int_equal(outcome_of(FIXED(2, 4, 4)), OUTCOME_BUSY);
    assert_int_equal(outcome_of(BYTES(0x73, 1, 0x18, 0, 0, 0, 0, 0)),
                     OUTCOME_REPEAT); /* deferred */
    assert_int_equal(outcome_of(BYTES(0x70)), OUTCOME_FAILED);
    assert_int_equal(reply_outcome(&(ScsiReply){.status = 0x18}), OUTCOME_BUSY);
    assert_int_equal(reply_outcome(&(ScsiReply){.error = -EIO}), OUTCOME_PATH_FAILED);
}

TEST(request_sense_tells_standby_from_idle) {
    const uint8_t standby[] = {0x00, 0x02, 0x04, 0x09, 0x0a};
    const uint8_t idle[] = {0x01, 0x03, 0x05, 0x06, 0x07, 0x08};
    for (size_t i = 0; i < sizeof(standby); i++)
        assert_int_equal(power_outcome(sense_decode(FIXED(0, 0x5e, standby[i]))), OUTCOME_ASLEEP);
    for (size_t i = 0; i < sizeof(idle); i++)
        assert_int_equal(power_outcome(sense_decode(FIXED(0, 0x5e, idle[i]))), OUTCOME_DONE);
    assert_int_equal(power_outcome(sense_decode(FIXED(0, 0, 0))), OUTCOME_DONE);
    assert_int_equal(power_outcome(sense_decode(FIXED(2, 4, 2))), OUTCOME_ASLEEP);
    assert_int_equal(power_outcome(sense_decode(FIXED(0, 0x5d, 0))), OUTCOME_REPEAT);
}

TEST(sense_is_put_into_words) {
    char text[100];
    sense_describe(sense_decode(FIXED(3, 0x19, 0)), text, sizeof(text));
    assert_string_equal(text, "Medium Error: Defect list error (3/19/00)");
}

TEST(supported_pages_and_the_echoed_subpage) {
    assert_int_equal(log_supported_pages(BYTES(0, 0, 0, 4, 0x00, 0x03, 0x15, 0x3d)),
                     PAGE_BIT(PAGE_READ_ERRORS) | PAGE_BIT(PAGE_SCAN));
    assert_int_equal(log_supported_pages(BYTES(0x40, 0xff, 0, 4, 0x15, 0x01, 0x3d, 0x03)),
                     PAGE_BIT(PAGE_PENDING) | PAGE_BIT(PAGE_FARM));
    assert_int_equal(log_page_length(BYTES(0xd5, 0x01, 0x01, 0x00), log_page_codes[PAGE_PENDING]),
                     260);
    assert_int_equal(log_page_length(BYTES(0x95, 0x00, 0x01, 0x00), log_page_codes[PAGE_PENDING]),
                     0);
}

#define SCAN_ENTRY(code, minutes, status, block) \
    0, code, 3, 20, 0, 0, 0, minutes, status, 0x11, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, block

TEST(pending_blocks_come_from_two_pages) {
    DriveReport report = report_unknown();
    log_page_decode(PAGE_PENDING,
                    BYTES(0x55, 1, 0, 24, 0, 0, 3, 4, 0, 0, 0, 1, /* one entry: */
                          0, 1, 3, 12, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 1, 0, 0, 0, 9),
                    &report);
    assert_int_equal(report.pending_count, 1);
    assert_int_equal(report.pending[0].block, 0x100000009);

    log_page_decode(PAGE_SCAN,
                    BYTES(0x15, 0, 0, 136, 0, 0, 3, 12, 0, 0, 0, 99, 0, 8, 0, 1, 0, 0, 0, 1,
                          SCAN_ENTRY(1, 50, 0x63, 7), /* newer than the next, and mended */
                          SCAN_ENTRY(2, 10, 0x13, 7), SCAN_ENTRY(3, 11, 0x13, 8),
                          SCAN_ENTRY(4, 12, 0x23, 5), SCAN_ENTRY(5, 13, 0x11, 6)),
                    &report);
    assert_int_equal(report.pending_count, 2);
    assert_int_equal(report.pending[0].block, 8);
    report_free(&report);
}

TEST(a_page_of_zeros_is_not_a_count_of_zero) {
    DriveReport report = report_unknown();
    for (unsigned page = 0; page < PAGE_COUNT; page++)
        log_page_decode(page, BYTES(0x55, 1, 0, 8, 0, 0, 0, 0, 0, 0, 0, 0), &report);
    assert_int_equal(report.pending_count, UNKNOWN);
    assert_int_equal(report.prediction, UNKNOWN);
    assert_int_equal(report.uncorrected[OPERATION_READ], UNKNOWN);
}

TEST(counters_take_their_width_from_the_page) {
    DriveReport report = report_unknown();
    log_page_decode(PAGE_READ_ERRORS,
                    BYTES(3, 0, 0, 14, 0, 0, 2, 4, 0x20, 0, 0, 0, 0, 6, 2, 2, 1, 2), &report);
    assert_int_equal(report.uncorrected[OPERATION_READ], 258);
    log_page_decode(PAGE_FORMAT_STATUS, BYTES(8, 0, 0, 8, 0, 4, 0, 4, 0xff, 0xff, 0xff, 0xff),
                    &report);
    assert_int_equal(report.minutes_since_format, UNKNOWN);
    log_page_decode(PAGE_FORMAT_STATUS, BYTES(8, 0, 0, 8, 0, 4, 0, 4, 0, 0, 1, 0), &report);
    assert_int_equal(report.minutes_since_format, 256);
}

TEST(only_a_real_prediction_counts) {
    const uint8_t codes[][2] = {{0x5d, 0xff}, {0x0b, 0x01}, {0x5d, 0x64}, {0x0b, 0x01}, {0, 0}};
    const int64_t expected[] = {0, 0, 0x5d64, 0x5d64, 0};
    DriveReport report = report_unknown();
    for (size_t i = 0; i < COUNT_OF(codes); i++) {
        log_page_decode(PAGE_EXCEPTIONS,
                        BYTES(0x2f, 0, 0, 8, 0, 0, 3, 4, codes[i][0], codes[i][1], 40, 0), &report);
        assert_int_equal(report.prediction, expected[i]);
    }
}

TEST(element_status_is_taken_only_whole) {
    uint8_t reply[128] = {[3] = 3, [7] = 3};
    static const uint8_t types[] = {1, 9, 2};
    for (uint8_t i = 0; i < 3; i++) {
        reply[32 + 32 * i + 7] = i + 1;
        reply[32 + 32 * i + 14] = types[i];
        reply[32 + 32 * i + 15] = 0x63 + i;
    }
    DriveReport report = report_unknown();
    for (size_t length = 0; length < sizeof(reply); length++)
        assert_false(element_status_decode(reply, length, sg_get_unaligned_be32, &report));
    assert_false(element_status_decode((uint8_t[128]){0}, 128, sg_get_unaligned_be32, &report));
    /* The faults are: fewer elements than claimed, an id of 0, a repeated id, and no type. */
    static const uint8_t spoilt[][2] = {{3, 4}, {39, 0}, {71, 1}, {110, 0}};
    for (size_t i = 0; i < COUNT_OF(spoilt); i++) {
        AUTO_FREE uint8_t *copy = xmemdup(reply, sizeof(reply), 1);
        copy[spoilt[i][0]] = spoilt[i][1];
        assert_false(element_status_decode(copy, sizeof(reply), sg_get_unaligned_be32, &report));
    }
    assert_int_equal(report.element_count, 0);

    assert_true(element_status_decode(reply, sizeof(reply), sg_get_unaligned_be32, &report));
    assert_int_equal(report.element_count, 2);
    assert_int_equal(report.elements[1].id, 3);
    assert_int_equal(report.elements[1].health, 0x65);
    report_free(&report);
}

TEST(farm_values_need_both_status_bits) {
    DriveReport report = report_unknown();
    log_page_decode(PAGE_FARM,
                    BYTES(0x7d, 3, 0, 40, 0, 0, 3, 8, 0, 0, 'F', 'A', 'R', 'M', 'E', 'R', 0, 0x21,
                          3, 24, 0x80, 0, 0, 0, 0, 0, 0, 9, 0xc0, 0, 0, 0, 0, 0, 1, 4, 0, 0, 0, 0,
                          0, 0, 0, 0),
                    &report);
    assert_int_equal(report.farm_heads, 2);
    assert_int_equal(report.farm[0].reallocated, UNKNOWN);
    assert_int_equal(report.farm[1].reallocated, 260);
    assert_int_equal(report.farm[1].candidates, UNKNOWN);
    report_free(&report);
}

TEST(mode_pages_follow_the_block_descriptor) {
    Geometry geometry = {0};
    assert_true(mode_decode_geometry(
        BYTES(17, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 0, 0x84, 0x16, 0, 0x48, 0x40, 8), &geometry));
    assert_int_equal(geometry.cylinders, 18496);
    assert_int_equal(geometry.heads, 8);
    assert_false(mode_decode_geometry(BYTES(9, 0, 0, 0, 0x08, 4, 0, 0x48, 0x40, 8), &geometry));

    uint32_t seconds = 1;
    assert_true(mode_decode_standby_timer(
        BYTES(15, 0, 0, 0, 0x1a, 10, 0, 0x02, 0, 0, 0, 10, 0, 0, 0x8c, 0xa0), &seconds));
    assert_int_equal(seconds, 0);
    assert_true(mode_decode_standby_timer(
        BYTES(15, 0, 0, 0, 0x1a, 10, 0, 0x03, 0, 0, 0, 10, 0, 0, 0x8c, 0xa0), &seconds));
    assert_int_equal(seconds, 3600);
}

TEST(translate_address_both_ways) {
    ScsiCommand send =
        command_send_translation(0x01020304, FORMAT_SHORT_BLOCK, FORMAT_PHYSICAL_SECTOR);
    assert_memory_equal(send.cdb, "\x1d\x10\x00\x00\x0e\x00", 6);
    assert_memory_equal(send.out, "\x40\x00\x00\x0a\x00\x05\x01\x02\x03\x04\x00\x00\x00\x00", 14);

    const ListFormat from = FORMAT_LONG_BLOCK;
    const ListFormat to = FORMAT_PHYSICAL_SECTOR;
    uint64_t address = 0;
    assert_int_equal(
        translate_decode(BYTES(0x40, 0, 0, 10, 3, 5, 0, 1, 0, 6, 0, 0, 0, 9), from, to, &address),
        PLACE_KNOWN);
    assert_int_equal(address, address_make(256, 6, 9));
    assert_int_equal(
        translate_decode(BYTES(0x40, 0, 0, 2, 3, 0x85, 0, 0, 0, 0, 0, 0, 0, 0), from, to, &address),
        PLACE_NONE);
    assert_int_equal(
        translate_decode(BYTES(0x40, 0, 0, 10, 5, 3, 0, 1, 0, 6, 0, 0, 0, 9), from, to, &address),
        PLACE_UNASKED);
}

TEST(names_from_vital_product_data) {
    Identity identity = {0};
    assert_true(inquiry_decode_serial(
        BYTES(0, 0x80, 0, 8, ' ', 'A', '\n', 0xff, 0, 'B', ' ', 0, 'x'), &identity));
    assert_string_equal(identity.serial, "A\\x0a\\xff\\x00B");
    /* The port's name comes first, and is not the disk's. */
    assert_true(inquiry_decode_wwid(BYTES(0, 0x83, 0, 24, 0x61, 0x93, 0, 8, 0x50, 0, 0xc5, 0, 0, 0,
                                          0, 2, 0x01, 0x03, 0, 8, 0x50, 0, 0xc5, 0, 0, 0, 0, 1),
                                    &identity));
    assert_string_equal(identity.wwid, "naa.5000c50000000001");
}

TEST(link_errors_come_only_from_whole_sas_phys) {
    /* One port with two phys, whose descriptors give no length, as on the first SAS drives. */
    uint8_t page[4 + 8 + 2 * 48] = {0x18, 0, 0, 104, 0, 1, 3, 100, 0x06, 0, 0, 2};
    memset(page + 12 + 8, 0x55, 16);
    memset(page + 12 + 32, 0xff, 4);
    page[sizeof(page) - 1] = 2;
    DriveReport report = report_unknown();
    assert_false(log_page_decode(PAGE_PORTS, page, sizeof(page) - 1, &report));
    assert_int_equal(report.facts.link_errors, UNKNOWN);

    log_ports_redact(page, sizeof(page));
    assert_null(memchr(page, 0x55, sizeof(page)));
    assert_true(log_page_decode(PAGE_PORTS, page, sizeof(page), &report));
    assert_int_equal(report.facts.link_errors, UINT32_MAX + INT64_C(2));

    page[8] = 0x00; /* Fibre Channel */
    assert_false(log_page_decode(PAGE_PORTS, page, sizeof(page), &report));
}

TEST(a_capacity_that_no_disk_has_is_unknown) {
    /* A 4 TB drive has 7,814,037,168 blocks of 512 bytes. */
    assert_int_equal(capacity_decode(BYTES(0, 0, 0, 1, 0xd1, 0xc0, 0xbe, 0xaf, 0, 0, 2, 0)),
                     4000787030016);
    assert_int_equal(capacity_decode(BYTES(0, 0, 0, 1, 0xd1, 0xc0, 0xbe, 0xaf, 0, 0, 2)), 0);
    assert_int_equal(capacity_decode(BYTES(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0)), 0);
    assert_int_equal(capacity_decode(BYTES(0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0)), 0);
    assert_int_equal(capacity_decode(BYTES(0x7f, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0)), 0);
}

TEST(a_block_is_dated_by_the_scan_entry_that_began_its_trouble) {
    DriveReport report = report_unknown();
    log_page_decode(PAGE_SCAN,
                    BYTES(0x15, 0, 0, 104, 0, 0, 3, 4, 0, 0, 0xff, 0, SCAN_ENTRY(1, 60, 0x13, 7),
                          SCAN_ENTRY(2, 120, 0x53, 7), SCAN_ENTRY(3, 180, 0x13, 7),
                          SCAN_ENTRY(4, 240, 0x13, 7)),
                    &report);
    assert_int_equal(report.pending_listed, 1);
    assert_int_equal(report.pending[0].found_hour, 3);
    report_free(&report);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sense_decides_whether_data_may_be_used),
        cmocka_unit_test(request_sense_tells_standby_from_idle),
        cmocka_unit_test(sense_is_put_into_words),
        cmocka_unit_test(supported_pages_and_the_echoed_subpage),
        cmocka_unit_test(pending_blocks_come_from_two_pages),
        cmocka_unit_test(a_page_of_zeros_is_not_a_count_of_zero),
        cmocka_unit_test(counters_take_their_width_from_the_page),
        cmocka_unit_test(only_a_real_prediction_counts),
        cmocka_unit_test(element_status_is_taken_only_whole),
        cmocka_unit_test(farm_values_need_both_status_bits),
        cmocka_unit_test(mode_pages_follow_the_block_descriptor),
        cmocka_unit_test(translate_address_both_ways),
        cmocka_unit_test(names_from_vital_product_data),
        cmocka_unit_test(link_errors_come_only_from_whole_sas_phys),
        cmocka_unit_test(a_capacity_that_no_disk_has_is_unknown),
        cmocka_unit_test(a_block_is_dated_by_the_scan_entry_that_began_its_trouble),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
