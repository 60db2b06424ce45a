/* What every row of the table of rules must give. */
#include "rules/rules.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static void a_read_can_end_every_alert(void **state) {
    (void)state;
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        assert_int_not_equal(rule_figures(rule), 0);
}

static void news_can_cancel_every_acknowledgement(void **state) {
    (void)state;
    for (Rule rule = 0; rule < RULE_COUNT; rule++)
        assert_int_not_equal(rule_news(rule, SEVERITY_WARNING), 0);
}

/* ACTION_CHECK is for a disk that cannot be watched, and has no advice for an alert. */
static void every_warning_calls_for_an_action_that_has_advice(void **state) {
    (void)state;
    for (Rule rule = 0; rule < RULE_COUNT; rule++) {
        DiskRecord record = {0};
        record.alerts[rule].severity = SEVERITY_WARNING;
        assert_in_range(rules_action(&record), ACTION_WATCH, ACTION_REPLACE);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_read_can_end_every_alert),
        cmocka_unit_test(news_can_cancel_every_acknowledgement),
        cmocka_unit_test(every_warning_calls_for_an_action_that_has_advice),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
