#include "rules/head.h"

#include <inttypes.h>

#include "util/buffer.h"

static const char *const counter_words[COUNTER_COUNT] = {
    "reallocated sectors", "sectors awaiting reallocation", "unreadable sectors"};

/* The alert as it is put together. */
typedef struct {
    const DiskRecord *record;
    const ClusterLimits *limits;
    const Alert *held;
    HeadSet held_heads;
    HeadSet removed;
    Alert alert;
    Buffer evidence;
} Verdict;

static void start_clause(Verdict *verdict, unsigned figures) {
    buffer_add(&verdict->evidence, verdict->evidence.length ? "; " : "");
    verdict->alert.figures |= figures;
}

/* NULL if it is blamed already. A head keeps the onset that it was first blamed with. */
static const Blame *add_blame(Verdict *verdict, unsigned head, int64_t onset) {
    Alert *alert = &verdict->alert;
    if (alert_blame(alert, head) || alert->blame_count == BLAMES_MAX)
        return NULL;
    const Blame *before = alert_blame(verdict->held, head);
    alert->blames[alert->blame_count] = before ? *before : (Blame){(uint8_t)head, onset};
    return &alert->blames[alert->blame_count++];
}

static void weigh_elements(Verdict *verdict) {
    const DriveReport *report = &verdict->record->report;
    for (size_t i = 0; i < report->element_count; i++) {
        const Element *element = &report->elements[i];
        int head = record_element_head(verdict->record, i);
        if (element->health == HEALTH_REMOVED && head != UNKNOWN)
            head_set_add(&verdict->removed, (unsigned)head);
        if (!element_is_failing(element))
            continue;
        start_clause(verdict, FIGURE_ELEMENTS);
        verdict->alert.measure += head == UNKNOWN;
        buffer_printf(&verdict->evidence, "the drive finds element %u", element->id);
        if (head != UNKNOWN) {
            add_blame(verdict, (unsigned)head, 0);
            buffer_printf(&verdict->evidence, ", which is head %d,", head);
        }
        buffer_printf(&verdict->evidence, " beyond its limit (health %u)", element->health);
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
        buffer_printf(text, ", where it began on %.10s", text_timestamp(blame->onset).text);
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

/* Where the places of most of those sectors are known, they tell better whether it is one scratch.
 */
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

/* A head is described by the shortest window in which it stands out. */
static void weigh(Verdict *verdict, const HeadTallies *windows, size_t count, unsigned heads,
                  unsigned figures, const char *what) {
    for (const HeadTallies *window = windows; window < windows + count; window++) {
        unsigned claimed = heads >= window->heads_seen && heads <= MOST_REAL_HEADS ? heads : 0;
        HeadSet found = heads_beyond_chance(window, claimed, &verdict->held_heads,
                                            &verdict->removed, verdict->limits);
        HeadSet by_size = what ? heads_with_nearly_all(window, &verdict->held_heads,
                                                       &verdict->removed, verdict->limits)
                               : (HeadSet){0};
        for (unsigned head = 0; head < window->heads_seen; head++) {
            const HeadTally *tally = &window->heads[head];
            if (!(head_set_has(&found, head) || head_set_has(&by_size, head)) ||
                (what && places_explain(verdict->record, head, tally->sectors)))
                continue;
            const Blame *blame = add_blame(verdict, head, tally->undated ? 0 : tally->first);
            if (!blame)
                continue;
            start_clause(verdict, figures);
            describe(&verdict->evidence, window, blame, claimed, what);
        }
    }
}

static void weigh_flaws_and_counts(Verdict *verdict) {
    const DiskRecord *record = verdict->record;
    int64_t quiet = quiet_limit(verdict->held->blame_count > 0);
    HeadTallies windows[FLAW_WINDOWS];
    weigh(verdict, windows, tally_flaws(record, quiet, windows), record_heads(record),
          history_is_placed(&record->history) ? FIGURE_PLACES : FIGURE_PENDING, NULL);
    for (HeadCounter counter = 0; counter < COUNTER_COUNT; counter++)
        weigh(verdict, windows, tally_counter(record, counter, quiet, windows),
              (unsigned)record->by_head.head_count, FIGURE_FARM, counter_words[counter]);
}

Alert judge_heads(const DiskRecord *record, const ClusterLimits *limits, const Alert *held) {
    if (!limits->head_flaws || !limits->head_odds)
        return (Alert){0};
    Verdict verdict = {.record = record, .limits = limits, .held = held};
    for (size_t i = 0; i < held->blame_count; i++)
        head_set_add(&verdict.held_heads, held->blames[i].head);
    weigh_elements(&verdict);
    weigh_flaws_and_counts(&verdict);
    if (verdict.evidence.length == 0)
        return (Alert){0};

    /* It goes on naming the same head, since queries join on that. */
    Alert *alert = &verdict.alert;
    const Blame *named = held->severity ? alert_blame(alert, (unsigned)held->head) : NULL;
    named = named || alert->blame_count == 0 ? named : alert->blames;
    alert->severity = SEVERITY_WARNING;
    alert->head = named ? named->head : UNKNOWN;
    alert->onset = named ? named->onset : 0;
    alert->measure += alert->blame_count;
    alert->evidence = buffer_take(&verdict.evidence);
    return *alert;
}
