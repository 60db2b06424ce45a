#include "model/flaw.h"
#include "util/random.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static Defect sectors(uint32_t cylinder, unsigned head, uint32_t first, uint32_t last) {
    return (Defect){address_make(cylinder, head, first), address_make(cylinder, head, last)};
}

static Defect spot(uint32_t cylinder, unsigned head, uint32_t offset) {
    return sectors(cylinder, head, offset, offset);
}

static Defect tracks(uint32_t first, uint32_t last, unsigned head) {
    return (Defect){address_make(first, head, WHOLE_TRACK), address_make(last, head, WHOLE_TRACK)};
}

static size_t count_flaws(const DefectSet *set) {
    AUTO_FREE uint32_t *flaw_of = xcalloc(set->count, sizeof(uint32_t));
    return flaw_group(set, flaw_of);
}

static void pairs_touch_or_not(void **state) {
    (void)state;
    const ListFormat bytes = FORMAT_BYTES_FROM_INDEX;
    const ListFormat ranges = FORMAT_EXTENDED_PHYSICAL_SECTOR;
    struct {
        Defect pair[2];
        ListFormat format;
        bool touch;
    } cases[] = {
        {{spot(5, 1, 10), spot(5, 1, 12)}, FORMAT_PHYSICAL_SECTOR, true},
        {{spot(5, 1, 10), spot(5, 1, 13)}, FORMAT_PHYSICAL_SECTOR, false},
        {{spot(5, 1, 10), spot(6, 1, 8)}, FORMAT_PHYSICAL_SECTOR, true},
        {{spot(5, 1, 10), spot(7, 1, 10)}, FORMAT_PHYSICAL_SECTOR, false},
        {{spot(5, 1, 10), spot(5, 2, 10)}, FORMAT_PHYSICAL_SECTOR, false},
        {{spot(0, 0, 0), spot(1, 0, 4608)}, bytes, true},
        {{spot(0, 0, 0), spot(1, 0, 4609)}, bytes, false},
        {{spot(0, 255, 0), spot(CYLINDER_MAX, 255, 0)}, bytes, false},
        {{spot(5, 1, WHOLE_TRACK - 2), spot(6, 1, WHOLE_TRACK - 1)}, bytes, true},
        {{spot(5, 1, 10), tracks(6, 6, 1)}, bytes, true},
        {{sectors(5, 1, 10, 90), spot(6, 1, 92)}, ranges, true},
        {{sectors(5, 1, 10, 90), spot(6, 1, 93)}, ranges, false},
        {{tracks(5, 9000, 1), spot(9001, 1, 7)}, ranges, true},
        {{tracks(5, 9000, 1), spot(9002, 1, 7)}, ranges, false},
        {{tracks(5, 9000, 1), spot(100, 2, 7)}, ranges, false},
        {{{7, 7}, {8, 8}}, FORMAT_SHORT_BLOCK, false},
        {{{7, 7}, {8, 8}}, FORMAT_LONG_BLOCK, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Defect *pair = cases[i].pair;
        ListFormat format = cases[i].format;
        assert_int_equal(count_flaws(&(DefectSet){pair, 2, format}), cases[i].touch ? 1 : 2);
        for (size_t side = 0; side < 2; side++)
            assert_int_equal(flaw_touches_set(&pair[side], &(DefectSet){&pair[!side], 1, format}),
                             cases[i].touch);
    }
}

static void an_empty_set_has_no_flaws(void **state) {
    (void)state;
    DefectSet empty = {.format = FORMAT_PHYSICAL_SECTOR};
    Defect defect = spot(1, 1, 1);
    assert_int_equal(count_flaws(&empty), 0);
    assert_false(flaw_touches_set(&defect, &empty));
}

static void a_million_entries_of_slanting_scratches_make_a_flaw_each(void **state) {
    (void)state;
    CLEANUP(defect_set_free) DefectSet set = {.format = FORMAT_BYTES_FROM_INDEX};
    for (uint32_t cylinder = 0; cylinder < 1000; cylinder++)
        for (unsigned head = 0; head < 2; head++)
            for (uint32_t scratch = 0; scratch < 500; scratch++)
                ARRAY_PUSH(set.items, set.count,
                           spot(cylinder, head, scratch * 10000 + cylinder * 150));
    assert_int_equal(count_flaws(&set), 1000);
}

static void a_long_run_is_found_behind_other_heads(void **state) {
    (void)state;
    Defect items[] = {tracks(10, 50000, 1), spot(20, 0, 1), spot(30000, 2, 1)};
    DefectSet set = {items, COUNT_OF(items), FORMAT_EXTENDED_BYTES_FROM_INDEX};
    Defect inside = spot(40000, 1, 5);
    assert_true(flaw_touches_set(&inside, &set));
}

static Defect random_defect(Random *random) {
    uint32_t cylinder = random_below(random, 30);
    unsigned head = random_below(random, 2);
    uint32_t offset = random_below(random, 30);
    uint32_t kind = random_below(random, 20);
    if (kind == 0)
        return tracks(cylinder, cylinder + random_below(random, 6), head);
    return sectors(cylinder, head, offset, offset + (kind < 5 ? random_below(random, 15) : 0));
}

/* Compares every pair, and spreads the lowest index through each flaw until nothing changes. */
static void group_slowly(const DefectSet *set, size_t *lowest) {
    for (size_t i = 0; i < set->count; i++)
        lowest[i] = i;
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < set->count; i++)
            for (size_t j = 0; j < set->count; j++)
                if (lowest[j] < lowest[i] &&
                    flaw_touches_set(&set->items[i],
                                     &(DefectSet){&set->items[j], 1, set->format})) {
                    lowest[i] = lowest[j];
                    changed = true;
                }
    }
}

static void random_sets_agree_with_comparing_every_pair(void **state) {
    (void)state;
    Random random = {1};
    for (unsigned round = 0; round < 500; round++) {
        CLEANUP(defect_set_free) DefectSet set = {.format = FORMAT_EXTENDED_PHYSICAL_SECTOR};
        uint32_t flaw_of[100] = {0};
        size_t lowest[COUNT_OF(flaw_of)] = {0};
        for (size_t i = 0; i <= round % COUNT_OF(flaw_of); i++)
            ARRAY_PUSH(set.items, set.count, random_defect(&random));
        defect_set_normalise(&set);
        group_slowly(&set, lowest);
        size_t flaws = flaw_group(&set, flaw_of);

        Defect probe = random_defect(&random);
        bool touches = false;
        size_t numbered = 0;
        for (size_t i = 0; i < set.count; i++) {
            assert_int_equal(flaw_of[i], lowest[i] == i ? numbered++ : flaw_of[lowest[i]]);
            touches |= flaw_touches_set(&probe, &(DefectSet){&set.items[i], 1, set.format});
        }
        assert_int_equal(flaws, numbered);
        assert_int_equal(flaw_touches_set(&probe, &set), touches);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pairs_touch_or_not),
        cmocka_unit_test(an_empty_set_has_no_flaws),
        cmocka_unit_test(a_million_entries_of_slanting_scratches_make_a_flaw_each),
        cmocka_unit_test(a_long_run_is_found_behind_other_heads),
        cmocka_unit_test(random_sets_agree_with_comparing_every_pair),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
