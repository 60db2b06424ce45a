/* The bytes here are worked out from the tables of the drive manuals, not made by any encoder. */
#include "unit.h"

#include <errno.h>

#include "model/notation.h"
#include "scsi/command.h"
#include "scsi/defect_list.h"

/* Compares with the list in the notation of the state files; NULL expects a refusal. */
static void expect_list(const char *expected, ListFormat format, const uint8_t *bytes,
                        size_t length) {
    DefectSet set;
    Error error;
    assert_int_equal(list_decode(bytes, length, format, &set, &error), expected ? 0 : -EBADMSG);
    AUTO_BUFFER Buffer text = {0};
    for (size_t i = 0; i < set.count; i++) {
        buffer_add(&text, i ? " " : "");
        notation_add(&text, &set.items[i], format);
    }
    assert_string_equal(buffer_text(&text), expected ? expected : "");
    defect_set_free(&set);
}

TEST(commands_put_the_flags_where_each_manual_does) {
    ScsiCommand twelve =
        command_read_defects_12(LIST_GROWN | FORMAT_PHYSICAL_SECTOR, 0x1fff, 0x10000);
    assert_int_equal(twelve.cdb_length, 12);
    assert_memory_equal(twelve.cdb, "\xb7\x0d\x00\x00\x1f\xff\x00\x01\x00\x00\x00\x00", 12);
    ScsiCommand ten = command_read_defects_10(LIST_PRIMARY | FORMAT_BYTES_FROM_INDEX, 4);
    assert_int_equal(ten.cdb_length, 10);
    assert_memory_equal(ten.cdb, "\x37\x00\x14\x00\x00\x00\x00\x00\x04\x00", 10);
}

TEST(the_two_headers) {
    ListHeader header;
    Error error;
    assert_int_equal(
        list_header_decode(BYTES(0x00, 0x0d, 0x00, 0x38), LIST_HEADER_10, &header, &error), 0);
    assert_int_equal(header.lists, LIST_GROWN);
    assert_int_equal(header.format, FORMAT_PHYSICAL_SECTOR);
    assert_int_equal(header.length, 56);
    assert_int_equal(header.generation, 0);

    assert_int_equal(list_header_decode(BYTES(0x00, 0x1c, 0x01, 0x02, 0x00, 0x0c, 0x35, 0x00),
                                        LIST_HEADER_12, &header, &error),
                     0);
    assert_int_equal(header.lists, LIST_GROWN | LIST_PRIMARY);
    assert_int_equal(header.format, FORMAT_BYTES_FROM_INDEX);
    assert_int_equal(header.generation, 258);
    assert_int_equal(header.length, 800000);
}

TEST(what_is_no_header) {
    ListHeader header;
    Error error;
    assert_int_equal(
        list_header_decode(BYTES(0x00, 0x0d, 0x00, 0x00), LIST_HEADER_12, &header, &error),
        -EBADMSG);
    assert_int_equal(
        list_header_decode(BYTES(0x70, 0x0d, 0x00, 0x00), LIST_HEADER_10, &header, &error),
        -EBADMSG);
    assert_int_equal(
        list_header_decode(BYTES(0x00, 0x8d, 0x00, 0x00), LIST_HEADER_10, &header, &error),
        -EBADMSG);
    assert_int_equal(
        list_header_decode(BYTES(0x00, 0x0f, 0x00, 0x00), LIST_HEADER_10, &header, &error),
        -EBADMSG);
}

TEST(block_formats) {
    expect_list("1 2309737967", FORMAT_SHORT_BLOCK, BYTES(0x89, 0xab, 0xcd, 0xef, 0, 0, 0, 1));
    expect_list("9223372041149743104", FORMAT_LONG_BLOCK, BYTES(0x80, 0, 0, 1, 0, 0, 0, 0));
}

TEST(plain_physical_formats_have_32_bit_offsets) {
    expect_list("200000/2/17", FORMAT_PHYSICAL_SECTOR, BYTES(0x03, 0x0d, 0x40, 2, 0, 0, 0, 0x11));
    expect_list("149/5/34304", FORMAT_BYTES_FROM_INDEX, BYTES(0, 0, 0x95, 5, 0, 0, 0x86, 0));
    /* Bit 31 is data here, whatever the caption of the Seagate manual's table 46 says. */
    expect_list("1/0/2147483649", FORMAT_BYTES_FROM_INDEX, BYTES(0, 0, 1, 0, 0x80, 0, 0, 1));
    expect_list("1/0/268435455", FORMAT_PHYSICAL_SECTOR, BYTES(0, 0, 1, 0, 0x0f, 0xff, 0xff, 0xff));
    expect_list("16777215/255/*", FORMAT_PHYSICAL_SECTOR,
                BYTES(0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff));
}

TEST(extended_formats_have_28_bit_offsets_and_ranges) {
    expect_list("7/1/*", FORMAT_EXTENDED_BYTES_FROM_INDEX,
                BYTES(0, 0, 7, 1, 0x0f, 0xff, 0xff, 0xff));
    expect_list("7/1/9", FORMAT_EXTENDED_PHYSICAL_SECTOR, BYTES(0, 0, 7, 1, 0x70, 0, 0, 9));
    expect_list("7/1/10-7/1/20 8/0/1", FORMAT_EXTENDED_PHYSICAL_SECTOR,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 10, 0, 0, 7, 1, 0, 0, 0, 20, 0, 0, 8, 0, 0, 0, 0, 1));
    expect_list("7/1/*-256/1/*", FORMAT_EXTENDED_BYTES_FROM_INDEX,
                BYTES(0, 0, 7, 1, 0x8f, 0xff, 0xff, 0xff, 0, 1, 0, 1, 0x0f, 0xff, 0xff, 0xff));
}

TEST(malformed_ranges_are_refused) {
    const ListFormat format = FORMAT_EXTENDED_PHYSICAL_SECTOR;
    expect_list(NULL, format, BYTES(0, 0, 7, 1, 0x80, 0, 0, 10)); /* no end */
    expect_list(NULL, format,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 10, 0, 0, 7, 1, 0x80, 0, 0, 20)); /* two starts */
    expect_list(NULL, format,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 10, 0, 0, 7, 2, 0, 0, 0, 20)); /* two heads */
    expect_list(NULL, format,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 20, 0, 0, 7, 1, 0, 0, 0, 10)); /* reversed */
    expect_list(NULL, format,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 10, 0, 0, 7, 1, 0, 0, 0, 10)); /* equal */
    expect_list(NULL, format,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 10, 0, 0, 8, 1, 0, 0, 0, 20)); /* two tracks */
    expect_list(NULL, format,
                BYTES(0, 0, 7, 1, 0x80, 0, 0, 10, 0, 0, 7, 1, 0x0f, 0xff, 0xff, 0xff));
}

TEST(a_list_is_a_set) {
    expect_list("1/3/4 2/0/1", FORMAT_PHYSICAL_SECTOR,
                BYTES(0, 0, 2, 0, 0, 0, 0, 1, 0, 0, 1, 3, 0, 0, 0, 4, 0, 0, 2, 0, 0, 0, 0, 1));
}

TEST(lengths_that_do_not_fit_the_format) {
    expect_list(NULL, FORMAT_PHYSICAL_SECTOR, BYTES(0, 0, 2, 0));
    expect_list(NULL, FORMAT_VENDOR, BYTES(0, 0, 2, 0, 0, 0, 0, 1));
}

TEST(a_tail_of_zeros_is_not_believed) {
    const ListFormat format = FORMAT_SHORT_BLOCK;
    assert_int_equal(list_believable_length(BYTES(0, 0, 0, 1, 0, 0, 0, 2), format), 8);
    assert_int_equal(list_believable_length(BYTES(0, 0, 0, 0, 0, 0, 0, 2), format), 8);
    assert_int_equal(list_believable_length(BYTES(0, 0, 0, 1, 0, 7, 0, 0, 0, 0, 0, 0), format), 4);
    assert_int_equal(list_believable_length(BYTES(0, 0, 0, 0, 0, 0, 0, 0), format), 0);
    assert_int_equal(list_believable_length(BYTES(0, 0, 0, 1, 0, 7), format), 4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_put_the_flags_where_each_manual_does),
        cmocka_unit_test(the_two_headers),
        cmocka_unit_test(what_is_no_header),
        cmocka_unit_test(block_formats),
        cmocka_unit_test(plain_physical_formats_have_32_bit_offsets),
        cmocka_unit_test(extended_formats_have_28_bit_offsets_and_ranges),
        cmocka_unit_test(malformed_ranges_are_refused),
        cmocka_unit_test(a_list_is_a_set),
        cmocka_unit_test(lengths_that_do_not_fit_the_format),
        cmocka_unit_test(a_tail_of_zeros_is_not_believed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
