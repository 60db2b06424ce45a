/* The tables of a disk's page. Each is short, and links to the API for the rest. */
#include <string.h>

#include "model/flaw.h"
#include "model/notation.h"
#include "publish/page/html.h"
#include "publish/page/view.h"
#include "rules/events.h"

#define EMPTY_HEADS_UP_TO 32
#define DEFECTS_SHOWN 10
#define DEFECTS_SHOWN_ZOOMED 100
#define EVENTS_SHOWN 10
#define EVENTS_FOLDED 90

static void add_count_cell(Buffer *out, int64_t count) {
    html(out, "<td class='n%s'>", count == 0 ? " dim" : "");
    html_count(out, count);
    html(out, "</td>");
}

static bool has_anything(const HeadRow *row) {
    return row->touched || row->pending > 0 || row->farm.reallocated != UNKNOWN ||
           row->farm.candidates != UNKNOWN;
}

static void add_head(Buffer *out, const HeadRow *row, unsigned head, bool with_farm) {
    html(out, "<tr%s><th scope='row'>%u</th>", row->blamed ? " class=blamed" : "", head);
    add_count_cell(out, row->defects);
    for (Window window = 0; window < WINDOW_COUNT; window++)
        add_count_cell(out, growth_in(row->per_day, window));
    add_count_cell(out, row->pending);
    if (with_farm)
        add_count_cell(out, row->farm.reallocated);
    html(out, "</tr>");
}

void table_add_heads(Buffer *out, const DiskView *view) {
    CLEANUP(surface_free) Surface surface = assess_surface(&view->assessment);
    bool with_farm = view->assessment.farm_heads > 0;
    if (surface.rates.head_count == 0 && !with_farm)
        return;
    html(out, "<section id='heads'><h2>Heads</h2><div class='scroll'><table><thead><tr>"
              "<th rowspan='2'>Head</th><th class='n' rowspan='2'>Grown</th>"
              "<th class='group' colspan='3'>New in</th><th class='n' rowspan='2'>Pending</th>");
    if (with_farm)
        html(out, "<th class='n' rowspan='2'><abbr title='Reallocated sectors, by the FARM log of "
                  "the drive'>FARM</abbr></th>");
    html(out, "</tr><tr><th class='n'>24 h</th><th class='n'>7 d</th><th class='n'>30 d</th></tr>"
              "</thead><tbody>");
    for (unsigned head = 0; head < surface.head_count; head++)
        if (surface.head_count <= EMPTY_HEADS_UP_TO || has_anything(&surface.heads[head]))
            add_head(out, &surface.heads[head], head, with_farm);
    html(out, "</tbody></table></div></section>\n");
}

/* Fills `newest`, latest first, and returns how many are in view. */
static size_t pick_newest(const DiskView *view, const HistoryEntry **newest, size_t room) {
    const History *history = &view->disk->record.history;
    size_t total = 0;
    for (size_t i = 0; i < history->entry_count; i++) {
        const HistoryEntry *entry = &history->entries[i];
        if (!entry->present ||
            (format_is_physical(entry->format) && !span_meets(view->zoom, &entry->defect)))
            continue;
        size_t place = MIN(total, room);
        for (; place > 0 && newest[place - 1]->sighting < entry->sighting; place--)
            if (place < room)
                newest[place] = newest[place - 1];
        if (place < room)
            newest[place] = entry;
        total++;
    }
    return total;
}

static void add_defect(Buffer *out, const DiskView *view, const HistoryEntry *entry) {
    const Sighting *sighting = &view->disk->record.history.sightings[entry->sighting];
    AUTO_BUFFER Buffer address = {0};
    notation_add(&address, &entry->defect, entry->format);
    html(out, "<tr><td><code>%s</code>", address.data);
    if (view->factory && view->factory->format == entry->format &&
        flaw_touches_set(&entry->defect, view->factory))
        html(out, " <span class='dim'>next to a factory flaw</span>");
    html(out, "</td><td class='n'>");
    if (sighting->baseline)
        html(out, "<span class='dim'>in the baseline</span>");
    else
        html_ago(out, sighting->at, view->assessment.now);
    html(out, "</td></tr>");
}

static const char *address_heading(ListFormat format) {
    if (!format_is_physical(format))
        return "Block";
    return format_counts_bytes(format) ? "Cylinder/head/byte" : "Cylinder/head/sector";
}

void table_add_defects(Buffer *out, const DiskView *view) {
    const HistoryEntry *newest[DEFECTS_SHOWN_ZOOMED];
    ListFormat format = view->disk->record.history.format;
    bool zoomed = view->zoomed && format_is_physical(format);
    size_t room = zoomed ? DEFECTS_SHOWN_ZOOMED : DEFECTS_SHOWN;
    size_t total = pick_newest(view, newest, room);
    if (total == 0)
        return;
    html(out,
         "<section id='defects'><h2>%s</h2><div class='scroll'><table><thead><tr><th>%s</th>"
         "<th class='n'>First seen</th></tr></thead><tbody>",
         zoomed ? "Defects in view" : "Latest defects", address_heading(format));
    bool whole_tracks = false;
    for (size_t i = 0; i < MIN(total, room); i++) {
        add_defect(out, view, newest[i]);
        whole_tracks |=
            format_is_physical(format) && address_offset(newest[i]->defect.first) == WHOLE_TRACK;
    }
    html(out,
         "</tbody></table></div><p class='note'>%s%u of %s. <a href='../api/v1/disks/%s/defects",
         whole_tracks ? "* is a whole track. " : "", (unsigned)MIN(total, room),
         html_number(total).text, view->disk->record.id);
    if (zoomed)
        html(out, "?first_cylinder=%u&amp;last_cylinder=%u", view->zoom.first, view->zoom.last);
    html(out, "'>All as JSON</a></p></section>\n");
}

/* Newest first, from the one before `end` down to `start`. */
static void add_events(Buffer *out, const Disk *disk, size_t start, size_t end) {
    html(out, "<ol class='events'>");
    while (end-- > start) {
        const Event *event = &disk->record.events[end];
        html(out, "<li><time datetime='%s'>%s</time>", text_timestamp(event->time).text,
             html_minute(event->time).text);
        if (event->kind == EVENT_ALERT && event->severity)
            html(out, "<b class='%s'>alert</b>", severity_names[event->severity]);
        else
            html(out, "<span class='dim'>%s</span>", event_names[event->kind]);
        AUTO_FREE char *text = event_text(disk, event);
        html(out, "<p>%s</p></li>", text);
    }
    html(out, "</ol>");
}

void table_add_events(Buffer *out, const DiskView *view) {
    const Disk *disk = view->disk;
    if (disk->record.event_count == 0)
        return;
    size_t shown_from = disk->record.event_count - MIN(disk->record.event_count, EVENTS_SHOWN);
    size_t folded = MIN(shown_from, EVENTS_FOLDED);
    html(out, "<section id='events'><h2>Events</h2>");
    add_events(out, disk, shown_from, disk->record.event_count);
    if (folded > 0) {
        html(out, "<details><summary>%u earlier</summary>", (unsigned)folded);
        add_events(out, disk, shown_from - folded, shown_from);
        html(out, "</details>");
    }
    html(out, "<p class='note'><a href='../api/v1/disks/%s/events'>All as JSON</a></p></section>\n",
         disk->record.id);
}
