#include "rules/head.h"

#include <inttypes.h>
#include <math.h>

#include "util/buffer.h"

static const char *const counter_words[COUNTER_COUNT] = {
    "reallocated sectors", "sectors awaiting reallocation", "unreadable sectors"};

/* The inputs of the rule, and the alert while it is being built. */
typedef struct {
    const DiskRecord *record;
    const ClusterLimits *limits;
    const Alert *held;
    HeadSet held_heads;
    HeadSet removed;
    Alert alert;
    Buffer evidence;
} Judging;

static void start_clause(Judging *judging, unsigned figures) {
    buffer_add(&judging->evidence, judging->evidence.length ? "; " : "");
    judging->alert.figures |= figures;
}

/* Returns NULL if the head is blamed already, or if there is no room. A head keeps the onset that
 * it was first blamed with. */
static const Blame *add_blame(Judging *judging, unsigned head, int64_t onset) {
    Alert *alert = &judging->alert;
    if (alert_blame(alert, head) || alert->blame_count == BLAMES_MAX)
        return NULL;
    const Blame *before = alert_blame(judging->held, head);
    alert->blames[alert->blame_count] = before ? *before : (Blame){(uint8_t)head, onset};
    return &alert->blames[alert->blame_count++];
}

static void weigh_elements(Judging *judging) {
    const DriveReport *report = &judging->record->report;
    for (size_t i = 0; i < report->element_count; i++) {
        const Element *element = &report->elements[i];
        int head = record_element_head(judging->record, i);
        if (element->health == HEALTH_REMOVED && head != UNKNOWN)
            head_set_add(&judging->removed, (unsigned)head);
        if (!element_is_failing(element))
            continue;
        start_clause(judging, FIGURE_ELEMENTS);
        judging->alert.measure += head == UNKNOWN;
        buffer_printf(&judging->evidence, "the drive reports that element %u", element->id);
        if (head != UNKNOWN) {
            add_blame(judging, (unsigned)head, 0);
            buffer_printf(&judging->evidence, ", which is head %d,", head);
        }
        buffer_printf(&judging->evidence, " is beyond its limit (health %u)", element->health);
    }
}

static void add_age(Buffer *text, const HeadTally *tally, const Blame *blame) {
    if (tally->undated == tally->flaws)
        buffer_add(text, ", and their age is unknown");
    else if (tally->undated > 0)
        buffer_add(text, ", some of unknown age");
    else if (blame->onset == tally->first)
        buffer_printf(text, ", the first on %.10s", text_timestamp(blame->onset).text);
    else if (blame->onset != 0)
        buffer_printf(text, ", where the damage began on %.10s", text_timestamp(blame->onset).text);
}

/* `what` names the sectors of a counter, and is NULL for flaws. */
static void describe(Buffer *text, const HeadTallies *window, const Blame *blame, unsigned heads,
                     const char *what) {
    uint64_t total = 0;
    for (unsigned head = 0; head < window->heads_seen; head++)
        total += what ? window->heads[head].sectors : window->heads[head].flaws;
    const HeadTally *tally = &window->heads[blame->head];
    buffer_printf(text, "%s%" PRIu64 " of %" PRIu64 " %s%s", what ? "by the drive's count, " : "",
                  what ? tally->sectors : tally->flaws, total, window->days ? "new " : "",
                  what ? what : "damaged spots");
    if (window->days)
        buffer_printf(text, " in %u days", window->days);
    buffer_printf(text, " are on head %u", blame->head);
    if (heads > 0)
        buffer_printf(text, " of %u", heads);
    add_age(text, tally, blame);
}

/* True if the places of at least half of the head's sectors are known. The drive's count is then
 * ignored, because only places can show that the damage is a single scratch. */
static bool places_explain(const DiskRecord *record, unsigned head, uint64_t sectors) {
    const History *history = &record->history;
    uint64_t placed = 0;
    for (size_t i = 0; i < history->entry_count && history_is_placed(history); i++)
        placed += address_head(history->entries[i].defect.first) == head;
    for (size_t i = 0; i < record->report.pending_listed; i++)
        placed += record->report.pending[i].placement == PLACE_KNOWN &&
                  address_head(record->report.pending[i].address) == head;
    return 2 * placed >= sectors;
}

/* Blames each head that stands out, and describes it by the shortest window in which it does. */
static void weigh(Judging *judging, const HeadTallies *windows, size_t count, unsigned heads,
                  unsigned figures, const char *what) {
    for (const HeadTallies *window = windows; window < windows + count; window++) {
        unsigned claimed = heads >= window->heads_seen && heads <= MOST_REAL_HEADS ? heads : 0;
        HeadSet found = heads_beyond_chance(window, claimed, &judging->held_heads,
                                            &judging->removed, judging->limits);
        HeadSet by_size = what ? heads_with_nearly_all(window, &judging->held_heads,
                                                       &judging->removed, judging->limits)
                               : (HeadSet){0};
        for (unsigned head = 0; head < window->heads_seen; head++) {
            const HeadTally *tally = &window->heads[head];
            if (!(head_set_has(&found, head) || head_set_has(&by_size, head)) ||
                (what && places_explain(judging->record, head, tally->sectors)))
                continue;
            const Blame *blame = add_blame(judging, head, tally->undated ? 0 : tally->first);
            if (!blame)
                continue;
            start_clause(judging, figures);
            describe(&judging->evidence, window, blame, claimed, what);
        }
    }
}

static void weigh_flaws_and_counts(Judging *judging) {
    const DiskRecord *record = judging->record;
    int64_t quiet = quiet_limit(judging->held->blame_count > 0);
    HeadTallies windows[FLAW_WINDOWS];
    weigh(judging, windows, tally_flaws(record, quiet, windows), record_heads(record),
          history_is_placed(&record->history) ? FIGURE_PLACES : FIGURE_PENDING, NULL);
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        weigh(judging, windows, tally_counter(record, counter, quiet, windows),
              (unsigned)record->by_head.head_count, FIGURE_FARM, counter_words[counter]);
}

Alert judge_heads(const DiskRecord *record, const ClusterLimits *limits, const Alert *held) {
    if (!limits->head_flaws || !limits->head_odds)
        return (Alert){0};
    Judging judging = {.record = record, .limits = limits, .held = held};
    for (size_t i = 0; i < held->blame_count; i++)
        head_set_add(&judging.held_heads, held->blames[i].head);
    weigh_elements(&judging);
    weigh_flaws_and_counts(&judging);
    if (judging.evidence.length == 0)
        return (Alert){0};

    /* The alert keeps naming the same head while that one is blamed, because Prometheus queries
     * join on the label. */
    Alert *alert = &judging.alert;
    const Blame *named = held->severity ? alert_blame(alert, (unsigned)held->head) : NULL;
    named = named || alert->blame_count == 0 ? named : alert->blames;
    alert->severity = SEVERITY_WARNING;
    alert->head = named ? named->head : UNKNOWN;
    alert->onset = named ? named->onset : 0;
    alert->measure += alert->blame_count;
    alert->evidence = buffer_take(&judging.evidence);
    return *alert;
}

/* The head that the rules `total`, `growth` and `pending` name */

typedef struct {
    double on[UINT8_MAX + 1];
    double total;
} ByHead;

static void add_to_head(ByHead *by_head, unsigned head, double amount) {
    by_head->on[head] += amount;
    by_head->total += amount;
}

static void count_places(ByHead *by_head, const DiskRecord *record, Counted what) {
    const History *history = &record->history;
    const DriveReport *report = &record->report;
    for (size_t i = 0; i < report->pending_listed && what == OF_PENDING_BLOCKS; i++)
        if (report->pending[i].placement == PLACE_KNOWN)
            add_to_head(by_head, address_head(report->pending[i].address), 1);
    if (what == OF_PENDING_BLOCKS || !history_is_placed(history))
        return;
    for (size_t i = 0; i < history->entry_count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        const Sighting *seen = &history->sightings[entry->sighting];
        add_to_head(by_head, address_head(entry->defect.first),
                    what == OF_ALL_DEFECTS ? entry->present
                    : seen->baseline       ? 0
                                           : sighting_share(seen, history->read_at, 30 * DAY));
    }
}

static void count_by_drive(ByHead *by_head, const DiskRecord *record, Counted what) {
    const DriveReport *report = &record->report;
    for (unsigned head = 0; head < report->farm_heads; head++) {
        const FarmHead *farm = &report->farm[head];
        if (what == OF_NEW_DEFECTS)
            add_to_head(
                by_head, head,
                head_history_growth(&record->by_head, head, record->by_head.counted_at, 30 * DAY));
        else
            add_to_head(
                by_head, head,
                (double)MAX(what == OF_ALL_DEFECTS ? farm->reallocated : farm->candidates, 0));
    }
}

static unsigned worst_head(const ByHead *by_head) {
    unsigned worst = 0;
    for (unsigned head = 0; head < COUNT_OF(by_head->on); head++)
        worst = by_head->on[head] > by_head->on[worst] ? head : worst;
    return worst;
}

static int head_with_most(const ByHead *by_head, double total, int held) {
    unsigned worst = worst_head(by_head);
    if (2 * by_head->on[worst] > total)
        return (int)worst;
    return held != UNKNOWN && total > 0 && 5 * by_head->on[held] >= 2 * total ? held : UNKNOWN;
}

int add_majority_head(Buffer *text, const DiskRecord *record, Counted what, uint64_t count,
                      int held) {
    ByHead placed = {0};
    count_places(&placed, record, what);
    int head = head_with_most(&placed, MAX((double)count, placed.total), held);
    if (head != UNKNOWN) {
        uint64_t on_head = MIN((uint64_t)llround(placed.on[head]), count);
        if (on_head == count)
            buffer_printf(text, ", %son head %d", count > 1 ? "all " : "", head);
        else
            buffer_printf(text, ", %" PRIu64 " of them on head %d", on_head, head);
    }
    if (head != UNKNOWN || 2 * placed.total > (double)count)
        return head;

    /* Few places are known, so use the drive's counts by head. Those count sectors, and need not
     * add up to `count`. The head must have over half of whichever total is larger. */
    ByHead counted = {0};
    count_by_drive(&counted, record, what);
    head = head_with_most(&counted, MAX((double)count, counted.total), held);
    if (head != UNKNOWN)
        buffer_printf(text, "; the drive counts %.0f of %.0f such sectors on head %d",
                      counted.on[head], counted.total, head);
    return head;
}
