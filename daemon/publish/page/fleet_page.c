#include "publish/page/fleet_page.h"

#include "publish/page/chart.h"
#include "publish/page/verdict.h"

#define DISKS_SHOWN 200

static char *headline(const unsigned *by_tone, size_t count) {
    unsigned troubled = by_tone[TONE_CRITICAL] + by_tone[TONE_WARNING] + by_tone[TONE_UNREAD];
    if (troubled > 0)
        return xasprintf("%s disk%s need%s attention", html_number(troubled).text,
                         text_plural(troubled), troubled == 1 ? "s" : "");
    if (count == 0)
        return xstrdup("No disks to watch");
    return xstrdup(by_tone[TONE_FINE] > 0 ? "No disk needs attention"
                                          : "No disk has an open alert");
}

static void add_summary(Buffer *out, const Fleet *fleet, const unsigned *by_tone,
                        const char *title) {
    static const char *const words[TONE_COUNT] = {"critical", "warning", "unread", "other", "fine"};
    html(out, "<div class='summary'><h1>%s</h1><p class='tally'>", title);
    for (unsigned tone = 0; tone < TONE_COUNT; tone++) {
        AUTO_FREE char *label = xasprintf("%s %s", html_number(by_tone[tone]).text, words[tone]);
        if (by_tone[tone] > 0)
            verdict_add_badge(out, (Verdict){tone, label});
    }
    html(out, "</p></div>");
    if (fleet->unwatched > 0)
        html(out,
             "<p class='caveat'>Devices that are not watched, for want of an identity or of room: "
             "%s. The journal names them.</p>",
             html_number(fleet->unwatched).text);
}

static void add_count_cell(Buffer *out, const char *label, int64_t count, bool at_least) {
    html(out, "<td class='n%s' data-label='%s'>%s", count == 0 ? " dim" : "", label,
         at_least ? "≥" : "");
    html_count(out, count);
    html(out, "</td>");
}

static void add_row(Buffer *out, const Disk *disk, int64_t now) {
    const Location *location = &disk->location;
    Verdict verdict = verdict_of(disk, now);
    html(out, "<tr class='%s'><td class='status'>", tone_classes[verdict.tone]);
    verdict_add_badge(out, verdict);
    html(out, "</td><th scope='row'><a href='disks/%s'>%s</a>", disk->id, verdict_name(disk));
    if (location->slot[0])
        html(out, " <span class='slot'>slot %s</span>", location->slot);
    if (location->enclosure[0])
        html(out, " <span class='dim'>%s</span>", location->enclosure);
    html(out, "<small><code>%s</code> %s %s</small></th><td class='why'>", disk->identity.serial,
         disk->identity.vendor, disk->identity.model);
    verdict_add_reason(out, disk, now);
    if (disk->alerts[RULE_HEAD].severity && disk_leading_rule(disk) != RULE_HEAD) {
        html(out, " ");
        verdict_add_evidence(out, &disk->alerts[RULE_HEAD]);
    }
    verdict_add_caveats(out, disk, now);
    html(out, "</td>");
    add_count_cell(out, "Grown", verdict_total(disk), disk->history.at_ceiling);
    add_count_cell(out, "Pending", disk->vitals.pending_count, false);
    add_count_cell(out, "New, 30 d", verdict_growth(disk, now, 30), false);
    html(out, "<td class='trend'>");
    chart_add_sparkline(out, disk, now);
    html(out, "</td></tr>\n");
}

static void add_pager(Buffer *out, unsigned start, unsigned end, size_t count) {
    html(out, "<nav><span>Disks %s–%s of %s, worst first</span>", html_number(start + 1).text,
         html_number(end).text, html_number(count).text);
    if (start > 0)
        html(out, "<a class='button' href='?offset=%u'>Previous</a>",
             start - MIN(start, DISKS_SHOWN));
    if (end < count)
        html(out, "<a class='button' href='?offset=%u'>Next</a>", end);
    html(out, "</nav>");
}

static void add_table(Buffer *out, const Fleet *fleet, size_t offset, int64_t now) {
    size_t start = offset < fleet->count ? offset : (fleet->count - 1) / DISKS_SHOWN * DISKS_SHOWN;
    size_t end = MIN(start + DISKS_SHOWN, fleet->count);
    AUTO_FREE Disk **disks = fleet_worst_first(fleet, now);
    html(out, "<table class='disks'><thead><tr><th>Status</th><th>Disk</th><th>Why</th>"
              "<th class='n'>Grown</th><th class='n'>Pending</th>"
              "<th class='group' colspan='2'>New in 30 days</th></tr></thead><tbody>\n");
    for (size_t i = start; i < end; i++)
        add_row(out, disks[i], now);
    html(out, "</tbody></table>");
    if (end - start < fleet->count)
        add_pager(out, (unsigned)start, (unsigned)end, fleet->count);
}

void fleet_page_write(Buffer *out, const Frame *frame, const Fleet *fleet, size_t offset) {
    unsigned by_tone[TONE_COUNT] = {0};
    for (size_t i = 0; i < fleet->count; i++)
        by_tone[verdict_of(fleet->disks[i], frame->now).tone]++;
    AUTO_FREE char *title = headline(by_tone, fleet->count);
    html_begin(out, frame, title);
    add_summary(out, fleet, by_tone, title);
    if (fleet->count > 0)
        add_table(out, fleet, offset, frame->now);
    else
        html(out, "<section><p>No SCSI or SAS disk was found, or all are excluded. One that is "
                  "plugged in will appear here.</p><p class='note'>SATA and NVMe drives have no "
                  "grown defect list. Disks behind a MegaRAID or PERC controller need the "
                  "<code>megaraid</code> setting. <code>defectd --demo</code> shows simulated "
                  "ones.</p></section>");
    html_end(out, frame);
}
