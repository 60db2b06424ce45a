#include <string.h>

#include "publish/page/parts.h"
#include "publish/page/verdict.h"

#define DISKS_SHOWN 200
#define FINE_DISKS_UNFOLDED 12 /* With more fine disks than this, all of them are folded away. */

static char *headline(const Assessment *all, size_t count) {
    size_t troubled = 0;
    bool any_fine = false;
    bool any_hidden = false;
    for (size_t i = 0; i < count; i++) {
        troubled += all[i].urgency == URGENCY_WARNING || all[i].urgency == URGENCY_CRITICAL;
        any_fine |= all[i].status == DISK_FINE;
        any_hidden |= all[i].why_hidden != NULL;
    }
    if (troubled > 0)
        return xasprintf("%s disk%s need%s attention", html_number(troubled).text,
                         text_plural(troubled), troubled == 1 ? "s" : "");
    if (count == 0)
        return xstrdup("No disks to watch");
    if (any_hidden)
        return xstrdup(any_fine ? "No watched disk needs attention, but some are not watched"
                                : "The disks behind RAID volumes are not watched");
    return xstrdup(any_fine ? "No disk needs attention" : "No disk has an open alert");
}

/* The volumes of one controller have the same advice, so it is shown only once. */
static void add_hidden(Buffer *out, const Assessment *all, size_t count) {
    for (size_t i = 0; i < count; i++) {
        bool told = !all[i].why_hidden;
        for (size_t j = 0; j < i && !told; j++)
            told = all[j].why_hidden && strcmp(all[j].why_hidden, all[i].why_hidden) == 0;
        if (told)
            continue;
        html(out, "<p class='caveat'><b>Disks behind %s are not watched.</b> ",
             verdict_name(all[i].disk));
        html_prose(out, all[i].why_hidden);
        html(out, "</p>");
    }
}

static void add_summary(Buffer *out, const Fleet *fleet, const Assessment *all, const char *title) {
    size_t counts[DISK_STATUS_COUNT] = {0};
    for (size_t i = 0; i < fleet->count; i++)
        counts[all[i].status]++;
    html(out, "<div class='summary'><h1>%s</h1><p class='tally'>", title);
    for (DiskStatus status = DISK_STATUS_COUNT; status-- > 0;)
        if (counts[status] > 0)
            html(out, "<span class='badge %s'>%s %s</span>", status_tone(status),
                 html_number(counts[status]).text, status_names[status]);
    html(out, "</p></div>");
    add_hidden(out, all, fleet->count);
    if (fleet->unwatched > 0)
        html(out,
             "<p class='caveat'>Disks that are not watched, because they have no serial or WWN or "
             "there are too many: %s. The journal names them.</p>",
             html_number(fleet->unwatched).text);
}

static void add_count_cell(Buffer *out, const char *label, int64_t count, bool at_least) {
    html(out, "<td class='n%s' data-label='%s'>%s", count == 0 ? " dim" : "", label,
         at_least ? "≥" : "");
    html_count(out, count);
    html(out, "</td>");
}

/* A row has room for only one alert. If the disk is gone or has no alert, the sentences on how it
 * is watched come first. */
static void add_why(Buffer *out, const Assessment *assessment) {
    Rule order[RULE_COUNT];
    bool has_alert = assessment_causes(assessment, order) > 0;
    bool alert_leads = has_alert && !assessment->gone;
    if (assessment->action) {
        html(out, "<p class='action'>");
        verdict_add_headline(out, assessment);
        if (assessment->health > SEVERITY_NONE && assessment_safe_to_pull(assessment) == false)
            html(out, " <span>Not safe to pull yet.</span>");
        html(out, "</p>");
    }
    if (!alert_leads)
        verdict_add_watch(out, assessment);
    if (has_alert) {
        html(out, " ");
        verdict_add_sentence(out, assessment->disk->record.alerts[order[0]].evidence);
    }
    verdict_add_caveats(out, assessment, alert_leads);
}

static void add_row(Buffer *out, const Assessment *assessment) {
    const DiskRecord *record = &assessment->disk->record;
    html(out, "<tr class='%s'><td class='status'>", verdict_tone(assessment));
    verdict_add_badge(out, assessment);
    html(out, "</td><th scope='row'><a href='disks/%s'>%s</a>", record->id,
         verdict_name(assessment->disk));
    verdict_add_bay(out, assessment);
    if (verdict_enclosure(assessment->disk))
        html(out, "<small>enclosure %s</small>", verdict_enclosure(assessment->disk));
    html(out, "<small><code>%s</code> %s %s</small>", record->identity.serial,
         record->identity.vendor, record->identity.model);
    AUTO_BUFFER Buffer users = {0};
    assessment_add_users(&users, assessment);
    if (users.length > 0)
        html(out, "<small>%s by %s</small>", assessment->gone ? "was used" : "used", users.data);
    html(out, "</th><td class='why'>");
    add_why(out, assessment);
    html(out, "</td>");
    add_count_cell(out, "Grown", assessment->grown, record->history.at_ceiling);
    add_count_cell(out, "Pending", assessment->pending, false);
    add_count_cell(out, "New, 30 d", growth_in(assessment->per_day, WINDOW_MONTH), false);
    html(out, "<td class='trend'>");
    chart_add_sparkline(out, assessment);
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

/* Adds a table of the disks that are fine, of the others, or of both. */
static void add_table(Buffer *out, const Assessment *first, size_t count, bool fine, bool others) {
    html(out,
         "<table class='disks'><thead><tr><th>Status</th><th>Disk</th><th>%s</th>"
         "<th class='n'>Grown</th><th class='n'>Pending</th>"
         "<th class='group' colspan='2'>New in 30 days</th></tr></thead><tbody>\n",
         others ? "What to do, and why" : "Why");
    for (const Assessment *each = first; each < first + count; each++)
        if (each->status == DISK_FINE ? fine : others)
            add_row(out, each);
    html(out, "</tbody></table>");
}

static void add_disks(Buffer *out, const Fleet *fleet, const Assessment *all, size_t offset) {
    size_t start = offset < fleet->count ? offset : (fleet->count - 1) / DISKS_SHOWN * DISKS_SHOWN;
    size_t end = MIN(start + DISKS_SHOWN, fleet->count);
    size_t fine = 0;
    for (size_t i = start; i < end; i++)
        fine += all[i].status == DISK_FINE;
    /* Only the first page folds, since someone who turns to a later page wants to see its disks. */
    bool folds = start == 0 && fine > FINE_DISKS_UNFOLDED;
    if (!folds || fine < end - start)
        add_table(out, all + start, end - start, !folds, true);
    if (folds) {
        html(out, "<details class='folded'><summary>%s fine disks%s</summary>",
             html_number(fine).text, end < fleet->count ? " on this page" : "");
        add_table(out, all + start, end - start, true, false);
        html(out, "</details>");
    }
    if (end - start < fleet->count)
        add_pager(out, (unsigned)start, (unsigned)end, fleet->count);
}

void fleet_page_write(Buffer *out, const Frame *frame, const Fleet *fleet, size_t offset) {
    AUTO_FREE Assessment *all = assess_fleet(fleet, frame->now);
    AUTO_FREE char *title = headline(all, fleet->count);
    html_begin(out, frame, title);
    add_summary(out, fleet, all, title);
    if (fleet->count > 0)
        add_disks(out, fleet, all, offset);
    else
        html(out, "<section><p>No SAS, SCSI or SATA disk was found, or all are excluded. "
                  "A disk appears here as soon as it is plugged in.</p><p class='note'>"
                  "NVMe drives are not watched. <code>defectd --demo</code> shows simulated "
                  "disks.</p></section>");
    html_end(out, frame);
}
