#include "rules/head.h"
#include "util/random.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#define CYLINDERS 200000

typedef struct {
    History history;
    DefectSet list;
    Geometry geometry;
    ClusterLimits limits;
    int64_t now;
    uint32_t scattered;
} Disk;

static void add(Disk *disk, uint32_t cylinder, unsigned head, uint32_t sector) {
    uint64_t address = address_make(cylinder, head, sector);
    ARRAY_PUSH(disk->list.items, disk->list.count, (Defect){address, address});
}

/* Adds flaws that each lie far from the earlier ones. */
static void scatter(Disk *disk, unsigned head, unsigned flaws) {
    for (; flaws > 0; flaws--, disk->scattered++)
        add(disk, disk->scattered * 76393 % CYLINDERS, head, disk->scattered * 37 % 1000);
}

static void poll_after(Disk *disk, int64_t seconds) {
    disk->now += seconds;
    defect_set_normalise(&disk->list);
    ListRead read = {
        .extent = LIST_WHOLE, .set = disk->list, .descriptors = (uint32_t)disk->list.count};
    Change change = history_update(&disk->history, &read, disk->now, false);
    defect_set_free(&change.added);
}

/* No poll has been made yet. */
static Disk unread_disk(unsigned heads) {
    return (Disk){.list.format = FORMAT_PHYSICAL_SECTOR,
                  .geometry = {heads, CYLINDERS},
                  .limits = cluster_defaults};
}

static Disk clean_disk(unsigned heads) {
    Disk disk = unread_disk(heads);
    poll_after(&disk, 0);
    return disk;
}

static void disk_free(Disk *disk) {
    history_free(&disk->history);
    defect_set_free(&disk->list);
}

#define DISK CLEANUP(disk_free) Disk

static void scatter_daily(Disk *disk, unsigned head, unsigned days) {
    for (; days > 0; days--) {
        scatter(disk, head, 1);
        poll_after(disk, DAY);
    }
}

/* Extends a flaw by one track at each poll. */
static void creep(Disk *disk, unsigned head, unsigned polls, int64_t interval) {
    for (; polls > 0; polls--) {
        add(disk, 5000 + (uint32_t)disk->list.count, head, 77);
        poll_after(disk, interval);
    }
}

/* The rule's alert, with the figures of its first clause. */
typedef struct {
    bool fires;
    int head;
    size_t blamed;
    unsigned heads, flaws_on_head, flaws, days;
    int64_t since;
} HeadFinding;

static unsigned number_after(const char *text, const char *words) {
    const char *found = text ? strstr(text, words) : NULL;
    return found ? (unsigned)strtoul(found + strlen(words), NULL, 10) : 0;
}

/* Judges the rule `head`. If `firing` is true, its alert blames head 2 already. */
static HeadFinding head(const Disk *disk, bool firing) {
    DiskRecord record = {.history = disk->history, .drive.geometry = disk->geometry};
    Alert held = {.severity = firing, .head = 2, .blames = {{2, 1}}, .blame_count = firing};
    Alert alert = judge_heads(&record, &disk->limits, &held);
    AUTO_FREE char *text = alert.evidence;
    return (HeadFinding){alert.severity,
                         alert.head,
                         alert.blame_count,
                         number_after(text ? strstr(text, "on head") : NULL, " of "),
                         number_after(text, ""),
                         number_after(text, " of "),
                         number_after(text, " in "),
                         alert.onset};
}

static CylinderFinding cylinder(const Disk *disk, bool firing) {
    return find_spreading_damage(&disk->history, disk->geometry, &disk->limits, firing, disk->now);
}

static void a_bad_head_is_named_with_its_evidence(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    scatter_daily(&disk, 5, 1);
    scatter_daily(&disk, 2, 11);
    HeadFinding finding = head(&disk, false);
    assert_true(finding.fires);
    assert_int_equal(finding.head, 2);
    assert_int_equal(finding.heads, 8);
    assert_int_equal(finding.flaws_on_head, 11);
    assert_int_equal(finding.flaws, 12);
    assert_int_equal(finding.days, 30);
    assert_int_equal(finding.since, 2 * DAY);
    assert_false(cylinder(&disk, false).fires);
}

/* `needed` is the first n, from 4 up, for which heads * n * (2 / (heads + 1))^n is below 1/20. It
 * is 0 if the rule never fires. */
static void fewer_heads_need_more_flaws(void **state) {
    (void)state;
    static const struct {
        unsigned claimed, bad, needed, reported;
    } cases[] = {
        {16, 0, 4, 16}, {8, 0, 5, 8}, {4, 0, 7, 4},   {2, 0, 16, 2}, {1, 0, 0, 0},
        {0, 0, 0, 0},   {0, 3, 7, 0}, {255, 3, 7, 0}, {2, 7, 5, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        DISK disk = clean_disk(cases[i].claimed);
        while (disk.list.count < 50 && !head(&disk, false).fires)
            scatter_daily(&disk, cases[i].bad, 1);
        assert_int_equal(head(&disk, false).flaws_on_head, cases[i].needed);
        assert_int_equal(head(&disk, false).heads, cases[i].reported);
    }
}

/* 8 * 9 * P(7 or more of 9, each with chance 2/9) is 1 in 22.2. */
static void the_odds_are_those_of_the_binomial_tail(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    scatter_daily(&disk, 7, 2);
    scatter_daily(&disk, 2, 7);
    disk.limits.head_odds = 22;
    assert_true(head(&disk, false).fires);
    disk.limits.head_odds = 23;
    assert_false(head(&disk, false).fires);
    assert_true(head(&disk, true).fires);
}

static void two_heads_that_claim_sixteen_wear_without_blame(void **state) {
    (void)state;
    DISK disk = clean_disk(16);
    for (unsigned day = 0; day < 60; day++) {
        scatter_daily(&disk, day % 2, 1);
        assert_false(head(&disk, false).fires);
    }
}

static void flaws_that_extend_old_ones_are_not_new(void **state) {
    (void)state;
    for (int in_baseline = 0; in_baseline <= 1; in_baseline++) {
        DISK disk = in_baseline ? unread_disk(8) : clean_disk(8);
        for (uint32_t track = 0; track < 3; track++) {
            for (uint32_t flaw = 0; flaw < 12; flaw++)
                add(&disk, flaw * 15000 + track, 2, flaw * 50);
            poll_after(&disk, DAY);
            assert_int_equal(head(&disk, false).fires, track == 0);
            assert_int_equal(head(&disk, false).days, track == 0 && !in_baseline ? 30 : 0);
            poll_after(&disk, 100 * DAY);
        }
    }
}

static void one_scratch_is_not_a_bad_head(void **state) {
    (void)state;
    static const struct {
        uint32_t tracks, sectors;
    } steps[] = {{1, 0}, {1, 131}, {40, 0}, {300, 131}, {3000, 0}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        DISK disk = clean_disk(8);
        for (uint32_t piece = 0; piece < 60; piece++) {
            add(&disk, 900 + piece * steps[i].tracks, 2, piece * steps[i].sectors % 1000);
            poll_after(&disk, DAY);
            assert_false(head(&disk, false).fires);
        }
    }
}

static void one_burst_fires_neither_rule(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    Random random = {1};
    for (unsigned poll = 0; poll < 80; poll++) {
        add(&disk, 7000 + random_below(&random, 300), 2, random_below(&random, 1000));
        poll_after(&disk, HOUR / 4);
        assert_false(head(&disk, false).fires);
        assert_false(cylinder(&disk, false).fires);
    }
}

static void a_scratch_in_the_baseline_is_not_a_bad_head(void **state) {
    (void)state;
    DISK disk = unread_disk(16);
    for (uint32_t track = 0; track < 1500; track++)
        add(&disk, 900 + track + track / 50 * 40, 5, 77);
    poll_after(&disk, DAY);
    assert_false(head(&disk, false).fires);
}

/* Flaws on over a quarter of the heads are wear. */
static void several_bad_heads_do_not_hide_each_other(void **state) {
    (void)state;
    for (unsigned bad = 1; bad <= 6; bad++) {
        DISK disk = clean_disk(16);
        for (unsigned i = 0; i < bad; i++)
            scatter(&disk, 15 - i, 12);
        poll_after(&disk, DAY);
        assert_int_equal(head(&disk, false).blamed, bad <= 4 ? bad : 0);
    }
}

static void heavy_even_wear_fires_neither_rule(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    Random random = {2};
    for (unsigned day = 0; day < 50; day++) {
        for (unsigned i = 0; i < 2 * day * day; i++) {
            uint32_t place = random_below(&random, 8 * CYLINDERS);
            add(&disk, place / 8, place % 8, random_below(&random, 1000));
        }
        poll_after(&disk, DAY);
        assert_false(head(&disk, false).fires);
        assert_false(cylinder(&disk, false).fires);
    }
}

static void a_head_covered_in_flaws_is_still_named(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    for (unsigned other = 0; other < 8; other++)
        scatter(&disk, other, other == 2 ? 20000 : 10);
    poll_after(&disk, DAY);
    assert_true(head(&disk, false).fires);
    assert_int_equal(head(&disk, false).head, 2);
}

static void flaws_found_after_downtime_are_spread_over_it(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    scatter(&disk, 2, 8);
    poll_after(&disk, 90 * DAY);
    assert_int_equal(head(&disk, false).days, 90);
    assert_int_equal(head(&disk, false).flaws_on_head, 8);

    DISK shelved = clean_disk(8);
    scatter(&shelved, 2, 8);
    poll_after(&shelved, 1500 * DAY);
    assert_false(head(&shelved, false).fires);
}

static void a_creeping_flaw_is_placed_with_its_evidence(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    creep(&disk, 3, 4, DAY);
    assert_false(cylinder(&disk, false).fires);
    assert_true(cylinder(&disk, true).fires);
    add(&disk, 90000, 1, 1);
    add(&disk, 5004, 3, 77);
    creep(&disk, 3, 1, DAY);
    CylinderFinding finding = cylinder(&disk, false);
    assert_true(finding.fires);
    assert_int_equal(finding.first_cylinder, 5000);
    assert_int_equal(finding.last_cylinder, 5006);
    assert_int_equal(finding.head, 3);
    assert_int_equal(finding.defects, 6);
    assert_int_equal(finding.visits, 5);
    assert_int_equal(finding.days, 90);
    assert_int_equal(finding.since, DAY);

    creep(&disk, 4, 1, DAY);
    assert_int_equal(cylinder(&disk, false).head, -1);
}

static void a_run_is_no_wider_than_the_limit(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    creep(&disk, 3, 5, DAY);
    disk.limits.cylinder_width = 5;
    assert_true(cylinder(&disk, false).fires);
    disk.limits.cylinder_width = 4;
    assert_false(cylinder(&disk, false).fires);
    disk.limits.cylinder_width = UINT32_MAX;
    disk.geometry.cylinders = 0;
    assert_true(cylinder(&disk, false).fires);
}

/* Growth elsewhere must neither start nor prolong an alert. */
static void alerts_hold_through_a_lull_and_then_end(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    scatter(&disk, 2, 12);
    creep(&disk, 3, 5, DAY);
    static const struct {
        int64_t day;
        bool starts, holds;
    } steps[] = {{20, true, true}, {60, false, true}, {100, false, false}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        poll_after(&disk, steps[i].day * DAY - disk.now);
        scatter_daily(&disk, 7, 1);
        assert_int_equal(head(&disk, false).fires, steps[i].starts);
        assert_int_equal(head(&disk, true).fires, steps[i].holds);
        assert_int_equal(cylinder(&disk, false).fires, steps[i].starts);
        assert_int_equal(cylinder(&disk, true).fires, steps[i].holds);
    }
}

static void a_limit_of_zero_turns_a_rule_off(void **state) {
    (void)state;
    DISK disk = clean_disk(8);
    scatter(&disk, 2, 12);
    creep(&disk, 3, 5, DAY);
    uint32_t *limits[] = {&disk.limits.head_flaws, &disk.limits.head_odds,
                          &disk.limits.cylinder_visits, &disk.limits.cylinder_width};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        disk.limits = cluster_defaults;
        *limits[i] = 0;
        assert_int_equal(head(&disk, true).fires, i >= 2);
        assert_int_equal(cylinder(&disk, true).fires, i < 2);
    }
}

static void lists_without_places_never_fire(void **state) {
    (void)state;
    DISK blocks = unread_disk(8);
    blocks.list.format = FORMAT_LONG_BLOCK;
    poll_after(&blocks, 0);
    scatter(&blocks, 2, 12);
    creep(&blocks, 3, 5, DAY);

    DISK counted = unread_disk(8);
    for (uint32_t day = 0; day < 10; day++, counted.now += DAY) {
        ListRead read = {
            .extent = LIST_COUNT_ONLY, .set = counted.list, .descriptors = 9000 + 10 * day};
        history_update(&counted.history, &read, counted.now, false);
    }

    DISK unread = unread_disk(8);
    const Disk *disks[] = {&blocks, &counted, &unread};
    for (size_t i = 0; i < COUNT_OF(disks); i++) {
        assert_false(head(disks[i], true).fires);
        assert_false(cylinder(disks[i], true).fires);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bad_head_is_named_with_its_evidence),
        cmocka_unit_test(fewer_heads_need_more_flaws),
        cmocka_unit_test(the_odds_are_those_of_the_binomial_tail),
        cmocka_unit_test(two_heads_that_claim_sixteen_wear_without_blame),
        cmocka_unit_test(flaws_that_extend_old_ones_are_not_new),
        cmocka_unit_test(one_scratch_is_not_a_bad_head),
        cmocka_unit_test(one_burst_fires_neither_rule),
        cmocka_unit_test(a_scratch_in_the_baseline_is_not_a_bad_head),
        cmocka_unit_test(several_bad_heads_do_not_hide_each_other),
        cmocka_unit_test(heavy_even_wear_fires_neither_rule),
        cmocka_unit_test(a_head_covered_in_flaws_is_still_named),
        cmocka_unit_test(flaws_found_after_downtime_are_spread_over_it),
        cmocka_unit_test(a_creeping_flaw_is_placed_with_its_evidence),
        cmocka_unit_test(a_run_is_no_wider_than_the_limit),
        cmocka_unit_test(alerts_hold_through_a_lull_and_then_end),
        cmocka_unit_test(a_limit_of_zero_turns_a_rule_off),
        cmocka_unit_test(lists_without_places_never_fire),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
