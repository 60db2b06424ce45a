#include "rules/whereabouts.h"

#include <inttypes.h>
#include <math.h>

#include "util/text.h"

typedef struct {
    double on[UINT8_MAX + 1];
    double total;
} ByHead;

static void add(ByHead *by_head, unsigned head, double amount) {
    by_head->on[head] += amount;
    by_head->total += amount;
}

static void count_places(ByHead *by_head, const DiskRecord *record, Counted what) {
    const History *history = &record->history;
    const DriveReport *report = &record->report;
    for (size_t i = 0; i < report->pending_listed && what == OF_PENDING_BLOCKS; i++)
        if (report->pending[i].placement == PLACE_KNOWN)
            add(by_head, address_head(report->pending[i].address), 1);
    if (what == OF_PENDING_BLOCKS || !history_is_placed(history))
        return;
    for (size_t i = 0; i < history->entry_count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        const Sighting *seen = &history->sightings[entry->sighting];
        add(by_head, address_head(entry->defect.first),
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
            add(by_head, head,
                head_history_growth(&record->by_head, head, record->by_head.counted_at, 30 * DAY));
        else
            add(by_head, head,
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

int add_whereabouts(Buffer *text, const DiskRecord *record, Counted what, uint64_t count,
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

    /* The drive counts sectors, so its figures need not add up to the rule's. But far fewer say
     * nothing of where most lie. */
    ByHead counted = {0};
    count_by_drive(&counted, record, what);
    head = head_with_most(&counted, MAX((double)count, counted.total), held);
    if (head != UNKNOWN)
        buffer_printf(text, "; the drive counts %.0f of %.0f such sectors on head %d",
                      counted.on[head], counted.total, head);
    return head;
}
