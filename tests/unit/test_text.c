/* Durations, foreign text and disk ids. */
#include "unit.h"

#include <errno.h>
#include <string.h>

#include "model/identity.h"
#include "util/text.h"

static int64_t milliseconds(const char *text) {
    int64_t microseconds = 0;
    int r = text_parse_duration(text, &microseconds);
    return r < 0 ? r : microseconds / 1000;
}

TEST(durations_as_people_type_them) {
    assert_int_equal(milliseconds("15m"), 900000);
    assert_int_equal(milliseconds("15 Min"), 900000);
    assert_int_equal(milliseconds("1h 30m"), 5400000);
    assert_int_equal(milliseconds("1.5 hours"), 5400000);
    assert_int_equal(milliseconds("250ms"), 250);
    const char *const unclear[] = {"", "15", "1h 30", "-5m", "1,5h", "1e3s", "5 months", "m"};
    for (size_t i = 0; i < COUNT_OF(unclear); i++)
        assert_int_equal(milliseconds(unclear[i]), -EINVAL);
    assert_int_equal(milliseconds("99999999999999999999999d"), -ERANGE);
}

TEST(control_characters_and_bad_utf8_become_text) {
    AUTO_BUFFER Buffer text = {0};
    text_add_printable(&text, "\x1b[2J\n\xc3\xa9\xc2\x9b\xed\xa0\x80\xc3");
    assert_string_equal(text.data, "\\x1b[2J\\x0a\xc3\xa9\\xc2\\x9b\\xed\\xa0\\x80\\xc3");
}

static void expect_id(const char *expected, Identity identity, unsigned attempt) {
    char id[DISK_ID_SIZE];
    identity_make_id(&identity, attempt, id);
    assert_string_equal(id, expected);
}

TEST(ids_are_the_wwid_or_else_the_names) {
    expect_id("naa.5000c50000000001", (Identity){.wwid = "naa.5000c50000000001", .serial = "Z1"},
              0);
    expect_id("naa.5000c50000000001-Z1", (Identity){.wwid = "naa.5000c50000000001", .serial = "Z1"},
              1);
    expect_id("t10.ATA_Some_Disk_S1", (Identity){.wwid = "t10.ATA     Some Disk   S1"}, 0);
    expect_id("IBM-DCAS-34330-B3A1",
              (Identity){.vendor = "IBM", .model = "DCAS-34330", .serial = "B3A1"}, 0);
}

TEST(hostile_names_give_safe_and_distinct_ids) {
    Identity identities[] = {{.serial = "../../x"},
                             {.serial = "..\\..\\x"},
                             {.vendor = ".", .serial = "."},
                             {.serial = ""}};
    memset(identities[3].serial, 'S', sizeof(identities[3].serial) - 1);
    char ids[COUNT_OF(identities)][DISK_ID_SIZE];
    for (size_t i = 0; i < COUNT_OF(identities); i++) {
        identity_make_id(&identities[i], 0, ids[i]);
        assert_true(identity_valid_id(ids[i]));
        assert_null(strchr(ids[i], '/'));
        assert_int_not_equal(ids[i][0], '.');
    }
    assert_string_not_equal(ids[0], ids[1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(durations_as_people_type_them),
        cmocka_unit_test(control_characters_and_bad_utf8_become_text),
        cmocka_unit_test(ids_are_the_wwid_or_else_the_names),
        cmocka_unit_test(hostile_names_give_safe_and_distinct_ids),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
