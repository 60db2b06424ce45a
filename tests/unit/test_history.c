/* The diff and the rates, against a plain model of the definitions. */
#include "unit.h"

#include <string.h>

#include "model/rates.h"
#include "util/random.h"
#include "util/text.h"

#define PLACES 200
#define HEADS 4
#define START INT64_C(1800000000)

static Defect place(unsigned index) {
    uint64_t address = address_make(index / 8 * 9000, index % HEADS, index % 8 + 1);
    return (Defect){address, address};
}

/* Reads a list with these places in it, in a muddled order and with repeats. */
static Change read_list(History *history, const bool *listed, ListFormat format, int64_t now,
                        bool reformatted) {
    ListRead read = {.set.format = format};
    for (unsigned i = 0; i < 2 * PLACES; i++)
        if (listed[i * 77 % PLACES])
            ARRAY_PUSH(read.set.items, read.set.count, place(i * 77 % PLACES));
    defect_set_normalise(&read.set);
    read.descriptors = (uint32_t)read.set.count;
    read.bytes = read.descriptors * 8;
    Change change = history_update(history, &read, now, reformatted);
    defect_set_free(&read.set);
    defect_set_free(&change.added);
    return change;
}

static Change read_count(History *history, uint32_t count, bool at_ceiling, int64_t now) {
    ListRead read = {.extent = LIST_COUNT_ONLY,
                     .set.format = FORMAT_PHYSICAL_SECTOR,
                     .descriptors = count,
                     .bytes = count * 8,
                     .at_ceiling = at_ceiling};
    return history_update(history, &read, now, false);
}

typedef struct {
    unsigned head;
    int64_t after;
    int64_t at;
} Arrival;

/* Counts the hours of each span that lie in the window, one by one. */
static double model_rate(const Arrival *arrivals, size_t count, int head, int64_t now,
                         int64_t days) {
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        if (head >= 0 && arrivals[i].head != (unsigned)head)
            continue;
        for (int64_t hour = arrivals[i].after; hour < arrivals[i].at; hour += HOUR)
            total += hour >= now - days * DAY
                         ? (double)HOUR / (double)(arrivals[i].at - arrivals[i].after)
                         : 0;
    }
    return total / (double)days;
}

static void check_rates(DiskRecord *disk, const Arrival *arrivals, size_t count, int64_t now) {
    band_choose_width(disk);
    CLEANUP(rates_free) Rates rates = rates_compute(disk, now);
    for (size_t window = 0; window < WINDOW_COUNT; window++) {
        double expected = model_rate(arrivals, count, -1, now, window_days[window]);
        double per_day = history_growth(&disk->history, now, window_days[window] * DAY) /
                         (double)window_days[window];
        assert_float_equal(per_day, expected, 1e-4);
        for (size_t head = 0; head < rates.head_count; head++)
            assert_float_equal(rates.heads[head].tally.per_day[window],
                               model_rate(arrivals, count, (int)head, now, window_days[window]),
                               1e-4);
        double over_bands = 0;
        for (size_t band = 0; band < BANDS_MAX; band++)
            over_bands += rates.bands[band].per_day[window];
        assert_float_equal(over_bands, expected, 1e-4);
    }
}

static void live_one_life(uint64_t seed) {
    Random random = {seed};
    DiskRecord disk = {0};
    bool listed[PLACES] = {0};
    bool known[PLACES] = {0};
    bool before[PLACES] = {0};
    AUTO_FREE Arrival *arrivals = NULL;
    size_t arrival_count = 0;
    int64_t now = START;
    for (unsigned poll = 0; poll < 40; poll++) {
        int64_t previous = now;
        now += HOUR * (1 + random_below(&random, random_below(&random, 10) ? 48 : 2000));
        bool reformatted = poll > 0 && random_below(&random, 20) == 0;
        if (reformatted)
            memset(listed, 0, sizeof(listed));
        for (unsigned flips = random_below(&random, poll ? 6 : 30); flips > 0; flips--)
            listed[random_below(&random, PLACES)] ^= true;

        unsigned count = 0;
        unsigned fresh = 0;
        unsigned vanished = 0;
        for (unsigned i = 0; i < PLACES; i++) {
            count += listed[i];
            vanished += before[i] && !listed[i];
            if (listed[i] && !known[i] && poll > 0) {
                fresh++;
                ARRAY_PUSH(arrivals, arrival_count, (Arrival){i % HEADS, previous, now});
            }
            known[i] = listed[i] || (known[i] && !reformatted);
            before[i] = listed[i];
        }
        Change change = read_list(&disk.history, listed, FORMAT_PHYSICAL_SECTOR, now, reformatted);
        assert_int_equal(change.baseline, poll == 0);
        assert_int_equal(change.new_count, fresh);
        assert_int_equal(change.vanished, vanished);
        assert_int_equal(disk.history.count, count);
        assert_int_equal(disk.history.new_total, arrival_count);
        if (poll % 8 == 7)
            check_rates(&disk, arrivals, arrival_count, now + HOUR * random_below(&random, 300));
    }
    assert_true(arrival_count > 0);
    record_clear(&disk);
}

TEST(seeded_lives_agree_with_the_model) {
    for (uint64_t seed = 0; seed < 100; seed++)
        live_one_life(seed);
}

static int compare_defects(const void *a, const void *b) {
    return defect_compare(a, b);
}

TEST(normalising_agrees_with_qsort) {
    Random random = {3};
    for (unsigned round = 0; round < 300; round++) {
        uint64_t mask = random_next(&random) >> random_below(&random, 60);
        DefectSet set = {.count = random_below(&random, 2000)};
        set.items = xcalloc(set.count, sizeof(Defect));
        for (size_t i = 0; i < set.count; i++) {
            set.items[i].first = random_next(&random) & mask;
            set.items[i].last = set.items[i].first + random_below(&random, 2);
        }
        size_t count = set.count;
        AUTO_FREE Defect *sorted = xmemdup(set.items, count, sizeof(Defect));
        qsort(sorted, count, sizeof(Defect), compare_defects);
        defect_set_normalise(&set);
        size_t distinct = 0;
        for (size_t i = 0; i < count; i++)
            if (i == 0 || defect_compare(&sorted[i - 1], &sorted[i]) != 0)
                assert_int_equal(defect_compare(&sorted[i], &set.items[distinct++]), 0);
        assert_int_equal(set.count, distinct);
        defect_set_free(&set);
    }
}

TEST(a_new_format_is_a_new_baseline_and_keeps_the_history) {
    History history = {0};
    bool listed[PLACES] = {true};
    read_list(&history, listed, FORMAT_PHYSICAL_SECTOR, START, false);
    listed[1] = true;
    read_list(&history, listed, FORMAT_PHYSICAL_SECTOR, START + DAY, false);
    listed[2] = true;
    Change change = read_list(&history, listed, FORMAT_BYTES_FROM_INDEX, START + 2 * DAY, false);
    assert_true(change.baseline);
    assert_int_equal(change.new_count + change.vanished, 0);
    assert_int_equal(history.count, 3);
    assert_int_equal(history.new_total, 1);
    assert_int_equal(history_since(&history), START);
    history_free(&history);
}

TEST(what_follows_an_empty_list_is_growth_in_any_format) {
    History history = {0};
    bool listed[PLACES] = {0};
    read_list(&history, listed, FORMAT_VENDOR, START, false);
    listed[5] = true;
    assert_int_equal(read_list(&history, listed, FORMAT_LONG_BLOCK, START + DAY, false).new_count,
                     1);
    history_free(&history);
}

TEST(a_header_that_returns_after_a_fall_is_no_growth) {
    History history = {0};
    read_count(&history, 9000, false, START);
    assert_int_equal(read_count(&history, 12, false, START + HOUR).vanished, 8988);
    read_count(&history, 8999, false, START + 2 * HOUR);
    read_list(&history, (bool[PLACES]){0}, FORMAT_VENDOR, START + 3 * HOUR, false);
    read_count(&history, 9000, false, START + 4 * HOUR);
    assert_int_equal(history.new_total, 0);
    assert_int_equal(read_count(&history, 9002, false, START + 5 * HOUR).new_count, 2);

    read_list(&history, (bool[PLACES]){0}, FORMAT_PHYSICAL_SECTOR, START + DAY, true);
    assert_int_equal(read_count(&history, 8500, false, START + 2 * DAY).new_count, 8500);
    history_free(&history);
}

TEST(a_vendor_list_that_regains_its_length_has_not_grown) {
    static const uint32_t lengths[] = {800, 16, 792, 800, 824};
    History history = {0};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        ListRead read = {.extent = LIST_OPAQUE, .set.format = FORMAT_VENDOR, .bytes = lengths[i]};
        Change change = history_update(&history, &read, START + (int64_t)i * HOUR, false);
        assert_int_equal(change.opaque_growth, lengths[i] > 800 ? 24 : 0);
    }
    history_free(&history);
}

TEST(growth_seen_in_the_header_is_not_counted_again_when_the_list_comes) {
    History history = {0};
    bool listed[PLACES] = {true, true};
    read_list(&history, listed, FORMAT_PHYSICAL_SECTOR, START, false);
    assert_int_equal(read_count(&history, 5, false, START + DAY).new_count, 3);
    assert_int_equal(read_count(&history, 4, false, START + 2 * DAY).new_count, 0);
    assert_int_equal(read_count(&history, 5, false, START + 3 * DAY).new_count, 0);
    memset(listed, true, 6);
    assert_int_equal(
        read_list(&history, listed, FORMAT_PHYSICAL_SECTOR, START + 4 * DAY, false).new_count, 1);
    assert_int_equal(history.new_total, 4);
    assert_float_equal(history_growth(&history, START + 4 * DAY, 30 * DAY), 4, 1e-6);
    history_free(&history);
}

TEST(a_count_at_the_ceiling_is_no_base_for_growth) {
    History history = {0};
    read_count(&history, 8191, true, START);
    assert_false(history_growth_known(&history));
    assert_int_equal(read_count(&history, 20000, false, START + DAY).new_count, 0);
    assert_int_equal(read_count(&history, 8191, true, START + 2 * DAY).new_count, 0);
    assert_int_equal(history.count, 20000);
    assert_false(history_growth_known(&history));
    assert_int_equal(read_count(&history, 20002, false, START + 3 * DAY).new_count, 2);
    history_free(&history);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(seeded_lives_agree_with_the_model),
        cmocka_unit_test(normalising_agrees_with_qsort),
        cmocka_unit_test(a_new_format_is_a_new_baseline_and_keeps_the_history),
        cmocka_unit_test(what_follows_an_empty_list_is_growth_in_any_format),
        cmocka_unit_test(a_header_that_returns_after_a_fall_is_no_growth),
        cmocka_unit_test(a_vendor_list_that_regains_its_length_has_not_grown),
        cmocka_unit_test(growth_seen_in_the_header_is_not_counted_again_when_the_list_comes),
        cmocka_unit_test(a_count_at_the_ceiling_is_no_base_for_growth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
