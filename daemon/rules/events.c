#include "rules/events.h"

#include <ctype.h>

#include "model/flaw.h"
#include "model/kind.h"
#include "rules/alerts.h"
#include "rules/assessment_status.h"
#include "util/text.h"

#define HEADS_NAMED 4

void disk_add_name(Buffer *buffer, const Disk *disk) {
    const Identity *identity = &disk->record.identity;
    const Location *location = &disk->record.location;
    name_parts_add(buffer, &(NameParts){.id = disk->record.id,
                                        .device = location->device,
                                        .vendor = identity->vendor,
                                        .model = identity->model,
                                        .serial = identity->serial,
                                        .enclosure = location->enclosure,
                                        .slot = location->slot,
                                        .bay_name = location->bay_name});
}

void disk_add_subject(Buffer *buffer, const Disk *disk, const char *host, unsigned status,
                      const char *headline) {
    const DiskRecord *record = &disk->record;
    for (const char *next = status_names[status]; *next; next++)
        buffer_add_char(buffer, (char)toupper((unsigned char)*next));
    buffer_printf(buffer, " %s ", host);
    if (record->location.slot[0])
        disk_add_bay(buffer, disk);
    else
        buffer_printf(buffer, "%s (%s)", record->location.device,
                      identity_label(&record->identity, record->id));
    buffer_printf(buffer, ": %s", headline);
}

char *event_text(const Disk *disk, const Event *event) {
    bool gone = disk->live.state == STATE_MISSING;
    DiskStatus now_told = disk->record.replaced_by ? DISK_REPLACED : DISK_MISSING;
    bool holds = !gone || (event->kind == EVENT_VERDICT && event->status == now_told);
    return event->advice && *event->advice && holds ? xasprintf("%s %s", event->text, event->advice)
                                                    : xstrdup(event->text);
}

static void add_baseline(Disk *disk, int64_t now) {
    const History *history = &disk->record.history;
    Buffer text = {0};
    if (history->sighting_count > 1)
        buffer_printf(&text,
                      "new baseline in %s format, history kept: ", format_names[history->format]);
    else
        buffer_add(&text, "baseline taken: ");
    if (!history->countable)
        buffer_printf(&text, "%u bytes of defects in a vendor format that cannot be counted",
                      history->bytes);
    else
        buffer_printf(&text, "%s%u grown defect%s", history->at_ceiling ? "at least " : "",
                      history->count, text_plural(history->count));
    if (history_is_bare_count(history))
        buffer_add(&text, " (reallocated sectors)");
    else if (history->countable && !history->complete)
        buffer_add(&text, "; the whole list cannot be read, so only its length is watched");
    if (history->sighting_count == 1 && history->earlier.file) {
        buffer_printf(&text, "; its history since %.10s is from smartd's log ",
                      text_timestamp(history->earlier.since).text);
        text_add_printable(&text, history->earlier.file);
    }
    record_add_event(&disk->record, event_new(EVENT_BASELINE, now), buffer_take(&text));
}

static void add_reset(Disk *disk, const Change *change, int64_t now) {
    uint32_t count = disk->record.history.count;
    record_add_event(
        &disk->record, event_new(EVENT_RESET, now),
        history_is_bare_count(&disk->record.history)
            ? xasprintf("the drive's count of reallocated sectors fell from %u to %u; history kept",
                        count + change->vanished, count)
            : xasprintf("%u entr%s left the grown defect list, %s; %u in all, history kept",
                        change->vanished, change->vanished == 1 ? "y" : "ies",
                        change->reformatted ? "because the disk was formatted"
                                            : "with no sign that the disk was formatted",
                        count));
}

/* Appends where the defects lie, and returns their head if they share one. */
static int add_places(Buffer *text, const DefectSet *fresh) {
    uint32_t by_head[UINT8_MAX + 1] = {0};
    uint32_t last = 0;
    for (size_t i = 0; i < fresh->count; i++) {
        by_head[address_head(fresh->items[i].first)]++;
        last = MAX(last, address_cylinder(fresh->items[i].last));
    }
    unsigned head = address_head(fresh->items[0].first);
    bool shared = by_head[head] == fresh->count;
    if (shared)
        buffer_printf(text, ", %son head %u", fresh->count > 1 ? "all " : "", head);

    size_t unnamed = shared ? 0 : fresh->count;
    for (unsigned named = 0; unnamed > 0 && named < HEADS_NAMED; named++) {
        unsigned worst = 0;
        for (unsigned candidate = 0; candidate < COUNT_OF(by_head); candidate++)
            worst = by_head[candidate] > by_head[worst] ? candidate : worst;
        buffer_printf(text, ", %u on head %u", by_head[worst], worst);
        unnamed -= by_head[worst];
        by_head[worst] = 0;
    }
    if (unnamed > 0)
        buffer_printf(text, ", %zu on other heads", unnamed);

    uint32_t first = address_cylinder(fresh->items[0].first);
    if (first == last)
        buffer_printf(text, ", cylinder %u", first);
    else
        buffer_printf(text, ", cylinders %u-%u", first, last);
    return shared ? (int)head : UNKNOWN;
}

static void add_factory_neighbours(Buffer *text, const DefectSet *fresh, const DefectSet *factory) {
    if (!factory || factory->format != fresh->format)
        return;
    size_t touching = 0;
    for (size_t i = 0; i < fresh->count; i++)
        touching += flaw_touches_set(&fresh->items[i], factory);
    if (touching == fresh->count)
        buffer_add(text, ", next to a factory defect");
    else if (touching > 0)
        buffer_printf(text, ", %zu next to a factory defect", touching);
}

static void add_growth(Disk *disk, const Change *change, const DefectSet *factory, int64_t now) {
    const History *history = &disk->record.history;
    Event event = event_new(EVENT_GROWTH, now);
    event.new_count = change->new_count;
    Buffer text = {0};
    buffer_printf(&text, "%u new grown defect%s", change->new_count,
                  text_plural(change->new_count));
    if (change->added.count > 0 && format_is_physical(change->added.format)) {
        event.head = add_places(&text, &change->added);
        add_factory_neighbours(&text, &change->added, factory);
    }
    const Sighting *sighting = &history->sightings[history->sighting_count - 1];
    if (sighting->at - sighting->after > 2 * DAY)
        buffer_printf(&text, ", in the %s since the last read",
                      text_duration(sighting->at - sighting->after).text);
    buffer_printf(&text, "; %u in all, %.0f in 30 days", history->count,
                  history_growth(history, now, 30 * DAY));
    record_add_event(&disk->record, event, buffer_take(&text));
}

void events_add_change(Disk *disk, const Change *change, const DefectSet *factory, int64_t now) {
    if (change->baseline)
        add_baseline(disk, now);
    if (change->vanished > 0)
        add_reset(disk, change, now);
    if (change->new_count > 0)
        add_growth(disk, change, factory, now);
    if (change->opaque_growth > 0)
        record_add_event(
            &disk->record, event_new(EVENT_GROWTH, now),
            xasprintf("the grown defect list grew by %u bytes to %u; its vendor format "
                      "cannot be counted",
                      change->opaque_growth, disk->record.history.bytes));
}

/* That a disk has no list is announced once, and not again each time the disk returns. */
static void add_unsupported(DiskRecord *record, const char *detail, int64_t now) {
    for (size_t i = 0; i < record->event_count; i++)
        if (record->events[i].kind == EVENT_UNSUPPORTED)
            return;
    record_add_event(record, event_new(EVENT_UNSUPPORTED, now),
                     xasprintf("no grown defect list to watch: %s", detail));
}

static void add_trouble(Disk *disk, int64_t now) {
    const char *detail = disk->record.contact.detail ? disk->record.contact.detail : "";
    if (disk->live.state == STATE_MISSING)
        record_add_event(&disk->record, event_new(EVENT_MISSING, now),
                         xasprintf("the disk is gone; its history is kept until you run `defectctl "
                                   "forget %s`",
                                   disk->record.id));
    else if (disk->live.state == STATE_UNSUPPORTED)
        add_unsupported(&disk->record, detail, now);
    else
        record_add_event(
            &disk->record, event_new(EVENT_UNREADABLE, now),
            xasprintf("cannot read the %s: %s. %s", disk->record.drive.kind->defects, detail,
                      disk->live.state == STATE_DENIED ? ADVICE_IF_DENIED : ADVICE_IF_UNREADABLE));
}

/* Returns the state that events should now report. That is the state already reported, as long as a
 * change is not confirmed. */
static DiskState state_to_report(Disk *disk, int64_t now) {
    const Contact *contact = &disk->record.contact;
    bool was_unreadable = state_is_unreadable(disk->record.reported);
    if (state_is_unreadable(disk->live.state)) {
        if (contact->failures < FAILURES_TO_REPORT)
            return disk->record.reported;
        damper_note_trouble(&disk->record.unreadable, now);
        /* A disk that hangs goes from stuck to error and back with every try. */
        return was_unreadable ? disk->record.reported : disk->live.state;
    }
    switch (disk->live.state) {
    case STATE_MISSING:
        return STATE_MISSING;
    case STATE_OK:
        return was_unreadable && !damper_lets_go(&disk->record.unreadable, now)
                   ? disk->record.reported
                   : STATE_OK;
    case STATE_UNSUPPORTED:
        if (was_unreadable && !damper_lets_go(&disk->record.unreadable, now))
            return disk->record.reported;
        return disk->record.drive.questions[ASK_LIST].failures == 1 ? STATE_OK : STATE_UNSUPPORTED;
    case STATE_BUSY:
    case STATE_STANDBY:
        return disk->record.reported == STATE_MISSING ? STATE_OK : disk->record.reported;
    default:
        return disk->record.reported;
    }
}

void events_add_state(Disk *disk, int64_t now) {
    DiskState before = disk->record.reported;
    disk->record.reported = state_to_report(disk, now);
    if (disk->record.reported == before)
        return;

    bool answers = disk->record.reported == STATE_OK || disk->record.reported == STATE_UNSUPPORTED;
    if (answers && before != STATE_OK && before != STATE_UNSUPPORTED)
        record_add_event(
            &disk->record, event_new(EVENT_RESOLVED, now),
            xstrdup(before == STATE_MISSING ? "the disk is back" : "the disk can be read again"));
    if (disk->record.reported != STATE_OK)
        add_trouble(disk, now);
}

void events_add_departure(Disk *disk, char *why, int64_t now) {
    alerts_close(&disk->record, now);
    record_add_event(&disk->record, event_new(EVENT_RESOLVED, now), why);
    disk->record.reported = STATE_MISSING;
}
