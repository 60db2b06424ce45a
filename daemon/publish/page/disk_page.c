#include <string.h>

#include "model/flaw.h"
#include "model/notation.h"
#include "publish/event_summary.h"
#include "publish/fact_words.h"
#include "publish/page/parts.h"
#include "publish/page/verdict.h"
#include "rules/rules.h"

/* The tables are short, and link to the API for the rest. */
#define DEFECTS_SHOWN 10
#define DEFECTS_SHOWN_ZOOMED 100
#define EVENTS_SHOWN 10
#define EVENTS_FOLDED 90

/* Says what uses the disk, and what pulling it would do. If the disk has an action, the advice
 * already covers pulling. */
static void add_usage(Buffer *out, const Assessment *assessment) {
    AUTO_BUFFER Buffer users = {0};
    AUTO_BUFFER Buffer pulling = {0};
    assessment_add_users(&users, assessment);
    if (!assessment->action)
        assessment_add_pull_advice(&pulling, assessment);
    if (users.length == 0 && pulling.length == 0)
        return;
    html(out, "<p class='identity'>");
    if (users.length > 0)
        html(out, "%s by <b>%s</b>. ", assessment->gone ? "Was used" : "Used", users.data);
    html_prose(out, buffer_text(&pulling));
    html(out, "</p>");
}

static void add_title(Buffer *out, const Frame *frame, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const Identity *identity = &disk->record.identity;
    const Location *location = &disk->record.location;
    html(out, "<div class='heading'><h1>%s", verdict_name(disk));
    verdict_add_bay(out, assessment);
    html(out, " <span class='dim'>on</span> %s</h1>", frame->host);
    verdict_add_badge(out, assessment);
    html(out, "</div><p class='identity'>%s %s", identity->vendor, identity->model);
    if (identity->serial[0])
        html(out, " · serial <code>%s</code>", identity->serial);
    if (verdict_enclosure(disk))
        html(out, " · enclosure <code>%s</code>", verdict_enclosure(disk));
    html(out, "%s</p>", location->slot[0] ? "" : " · slot unknown");
    add_usage(out, assessment);
}

static void add_onset(Buffer *out, const Alert *alert, Rule rule, int64_t now) {
    html(out, " <span class='dim'>%s rule, %s%s, began ", rule_name(rule),
         severity_names[alert->severity], alert_is_acknowledged(alert) ? ", acknowledged" : "");
    html_ago(out, alert->since, now);
    if (alert->worsened_at) {
        html(out, ", worsened ");
        html_ago(out, alert->worsened_at, now);
    }
    html(out, "</span>");
}

static void add_verdict(Buffer *out, const Assessment *assessment) {
    bool acknowledged = !assessment->action && assessment->leading != RULE_COUNT;
    html(out, "<p class='reason'>");
    if (assessment->action)
        verdict_add_headline(out, assessment);
    else if (acknowledged)
        html(out, "The disk's alerts are acknowledged. They return if it gets worse.");
    else
        verdict_add_watch(out, assessment);
    html(out, "</p>");
    AUTO_FREE char *advice = assessment_advice(assessment);
    if (advice) {
        html(out, "<p class='advice'>");
        html_prose(out, advice);
        html(out, "</p>");
    }
    verdict_add_caveats(out, assessment, assessment->action || acknowledged);
}

static void add_alerts(Buffer *out, const Assessment *assessment) {
    const Alert *alerts = assessment->disk->record.alerts;
    Rule order[RULE_COUNT];
    size_t count = assessment_causes(assessment, order);
    if (count == 0)
        return;
    html(out, "<ul class='alerts'>");
    for (const Rule *rule = order; rule < order + count; rule++) {
        html(out, "<li>");
        verdict_add_sentence(out, alerts[*rule].evidence);
        add_onset(out, &alerts[*rule], *rule, assessment->now);
        html(out, "</li>");
    }
    html(out, "</ul>");
}

static void add_figure(Buffer *out, const char *label, int64_t count) {
    html(out, "<div><dt>%s</dt><dd>", label);
    html_count(out, count);
    html(out, "</dd></div>");
}

static void add_figures(Buffer *out, const Assessment *assessment) {
    const History *history = &assessment->disk->record.history;
    html(out, "<dl class='figures'>");
    add_figure(out, history->at_ceiling ? "Grown, at least" : "Grown defects", assessment->grown);
    add_figure(out, "New in 24 h", growth_in(assessment->per_day, WINDOW_DAY));
    add_figure(out, "New in 7 days", growth_in(assessment->per_day, WINDOW_WEEK));
    add_figure(out, "New in 30 days", growth_in(assessment->per_day, WINDOW_MONTH));
    add_figure(out, "Pending", assessment->pending);
    html(out, "<div><dt>Last read</dt><dd class='words'>");
    if (history_started(history))
        html_ago(out, history->read_at, assessment->now);
    else
        html(out, "never");
    html(out, "</dd></div></dl>\n");
}

/* Fills `newest` with up to `room` of the defects in view, latest first. Returns how many defects
 * are in view in all. */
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
        html(out, " <span class='dim'>next to a factory defect</span>");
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

static void add_defect_table(Buffer *out, const DiskView *view) {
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
         "</tbody></table></div><p class='note'>%sShowing %u of %s. <a "
         "href='../api/v1/disks/%s/defects",
         whole_tracks ? "* is a whole track. " : "", (unsigned)MIN(total, room),
         html_number(total).text, view->disk->record.id);
    if (zoomed)
        html(out, "?first_cylinder=%u&amp;last_cylinder=%u", view->zoom.first, view->zoom.last);
    html(out, "'>All as JSON</a></p></section>\n");
}

/* Lists the events from index `start` up to but excluding `end`, newest first. */
static void add_events(Buffer *out, const Disk *disk, size_t start, size_t end) {
    html(out, "<ol class='events'>");
    while (end-- > start) {
        const Event *event = &disk->record.events[end];
        html(out, "<li><time datetime='%s'>%s</time>", text_timestamp(event->time).text,
             html_minute(event->time).text);
        if ((event->kind == EVENT_ALERT || event->kind == EVENT_VERDICT) && event->severity)
            html(out, "<b class='%s'>%s</b>", severity_names[event->severity],
                 event_names[event->kind]);
        else
            html(out, "<span class='dim'>%s</span>", event_names[event->kind]);
        AUTO_FREE char *text = event_summary(disk, event);
        html(out, "<p>");
        html_prose(out, text);
        html(out, "</p></li>");
    }
    html(out, "</ol>");
}

static void add_event_section(Buffer *out, const DiskView *view) {
    const Disk *disk = view->disk;
    size_t count = disk->record.event_count;
    if (count == 0)
        return;
    size_t shown_from = count - MIN(count, EVENTS_SHOWN);
    size_t folded = MIN(shown_from, EVENTS_FOLDED);
    html(out, "<section id='events'><h2>Events</h2>");
    add_events(out, disk, shown_from, count);
    if (folded > 0) {
        html(out, "<details><summary>Earlier events (%u)</summary>", (unsigned)folded);
        add_events(out, disk, shown_from - folded, shown_from);
        html(out, "</details>");
    }
    html(out, "<p class='note'><a href='../api/v1/disks/%s/events'>All as JSON</a></p></section>\n",
         disk->record.id);
}

/* A size of 0 means unknown, as it does in a Geometry. */
static void add_size(Buffer *out, const char *label, uint32_t size) {
    add_figure(out, label, size ? (int64_t)size : UNKNOWN);
}

static void add_fact(Buffer *out, const char *label, const char *text) {
    html(out, "<div><dt>%s</dt><dd>%s</dd></div>", label, text[0] ? text : "–");
}

static void add_flag(Buffer *out, const char *label, int flag) {
    add_fact(out, label, flag == UNKNOWN ? "" : flag ? "yes" : "no");
}

static void add_power_on(Buffer *out, const char *label, int64_t seconds) {
    AUTO_BUFFER Buffer text = {0};
    fact_add_power_on(&text, seconds);
    add_fact(out, label, buffer_text(&text));
}

static void add_self_tests(Buffer *out, const Assessment *assessment) {
    const SelfTests *tests = &assessment->disk->record.report.self_tests;
    bool any = false;
    for (TestKind kind = TEST_KIND_COUNT; tests->known && kind-- > 0;) {
        if (!tests->last[kind].result)
            continue;
        AUTO_FREE char *label = xasprintf("Last %s self-test", test_names[kind]);
        AUTO_BUFFER Buffer text = {0};
        fact_add_test(&text, tests->last[kind].result == TEST_PASSED,
                      assessment_test_age(assessment, kind));
        add_fact(out, label, text.data);
        any = true;
    }
    if (!any)
        add_fact(out, "Self-tests", tests->known ? NEVER_TESTED : "");
}

static void add_plain_facts(Buffer *out, const Assessment *assessment) {
    const Facts *facts = &assessment->facts;
    AUTO_FREE char *temperature = xasprintf("%d °C", facts->temperature);
    html(out, "<dl class='facts' id='facts'>");
    add_fact(out, "Capacity", fact_capacity(facts->capacity_bytes).text);
    add_fact(out, "Temperature", facts->temperature == NO_TEMPERATURE ? "" : temperature);
    add_power_on(out, "Power-on time", facts->power_on_minutes * MINUTE);
    if (facts->farm_power_on_hours != UNKNOWN)
        add_power_on(out, "Power-on time in the FARM log", facts->farm_power_on_hours * HOUR);
    add_figure(out, "Link errors", facts->link_errors);
    add_self_tests(out, assessment);
    html(out, "</dl>");
}

static void add_facts(Buffer *out, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const History *history = &disk->record.history;
    const Drive *drive = &disk->record.drive;
    bool started = history_started(history);
    html(out, "<section id='drive'><h2>Drive</h2><dl class='facts'>");
    add_fact(out, "Id", disk->record.id);
    add_fact(out, "Firmware", disk->record.identity.firmware);
    add_fact(out, "State", state_names[disk->live.state]);
    add_fact(out, history_is_bare_count(history) ? "Count taken from" : "List format",
             started ? format_names[history->format] : "");
    add_fact(out, "Baseline taken", started ? html_minute(history_since(history)).text : "");
    add_size(out, "Heads", drive->geometry.heads);
    add_size(out, "Cylinders", drive->geometry.cylinders);
    add_figure(out, "Factory defects",
               drive->factory_stored ? (int64_t)drive->factory_count : UNKNOWN);
    add_figure(out, "Weak spots", assessment->recovered);
    add_flag(out, "Predicts failure", assessment->failure_predicted);
    add_flag(out, "Failed a self-test", assessment->self_test_failed);
    add_figure(out, "Uncorrected reads", assessment->uncorrected[OPERATION_READ]);
    add_figure(out, "Uncorrected writes", assessment->uncorrected[OPERATION_WRITE]);
    add_figure(out, "Uncorrected verifies", assessment->uncorrected[OPERATION_VERIFY]);
    html(out, "</dl></section>\n");
}

void disk_page_write(Buffer *out, const Frame *frame, const DiskView *view) {
    const Assessment *assessment = &view->assessment;
    AUTO_FREE char *title =
        xasprintf("%s: %s", verdict_name(view->disk), status_names[assessment->status]);
    html_begin(out, frame, title);
    html(out, "<section id='verdict' class='%s'>", verdict_tone(assessment));
    add_title(out, frame, assessment);
    add_verdict(out, assessment);
    add_alerts(out, assessment);
    add_figures(out, assessment);
    add_plain_facts(out, assessment);
    html(out, "</section>\n");

    CLEANUP(surface_free) Surface surface = assess_surface(assessment);
    map_add(out, view);
    heads_add_bars(out, &surface);
    pending_add_section(out, assessment);
    chart_add_timeline(out, view->disk, assessment->now);
    html(out, "<div class='columns'>");
    heads_add_table(out, &surface);
    heads_add_elements(out, assessment);
    add_defect_table(out, view);
    html(out, "</div>");
    add_event_section(out, view);
    add_facts(out, assessment);
    html_end(out, frame);
}
