#include "publish/page/disk_page.h"

#include "model/rules.h"
#include "publish/page/chart.h"
#include "publish/page/verdict.h"

static void add_title(Buffer *out, const Disk *disk, Verdict verdict) {
    const Location *location = &disk->location;
    html(out, "<div class='heading'><h1>%s", verdict_name(disk));
    if (location->slot[0])
        html(out, " <span class='dim'>in</span> slot %s", location->slot);
    html(out, "</h1>");
    verdict_add_badge(out, verdict);
    html(out, "</div><p class='identity'>%s %s", disk->identity.vendor, disk->identity.model);
    if (disk->identity.serial[0])
        html(out, " · serial <code>%s</code>", disk->identity.serial);
    if (location->enclosure[0])
        html(out, " · enclosure <code>%s</code>", location->enclosure);
    html(out, "%s</p>", location->slot[0] ? "" : " · slot unknown");
}

static void add_onset(Buffer *out, const Alert *alert, Rule rule, int64_t now) {
    html(out, " <span class='dim'>%s rule, %s%s, began ", rule_names[rule],
         severity_names[alert->severity], alert->acknowledged ? ", acknowledged" : "");
    html_ago(out, alert->since, now);
    html(out, "</span>");
}

static void add_alerts(Buffer *out, const Disk *disk, int64_t now) {
    Rule leading = disk_leading_rule(disk);
    if (leading == RULE_COUNT)
        return;
    html(out, "<p class='advice'><b>%s</b>", rule_advice(leading, disk->alerts[leading].severity));
    add_onset(out, &disk->alerts[leading], leading, now);
    html(out, "</p><ul class='alerts'>");
    for (unsigned rule = 0; rule < RULE_COUNT; rule++) {
        const Alert *alert = &disk->alerts[rule];
        if (!alert->severity || rule == leading)
            continue;
        html(out, "<li>");
        verdict_add_evidence(out, alert);
        if (rule == RULE_PENDING) /* the one whose remedy is not a new disk */
            html(out, " %s", rule_advice(rule, alert->severity));
        add_onset(out, alert, rule, now);
        html(out, "</li>");
    }
    html(out, "</ul>");
}

static void add_figure(Buffer *out, const char *label, int64_t count) {
    html(out, "<div><dt>%s</dt><dd>", label);
    html_count(out, count);
    html(out, "</dd></div>");
}

static void add_figures(Buffer *out, const Disk *disk, int64_t now) {
    html(out, "<dl class='figures'>");
    add_figure(out, disk->history.at_ceiling ? "Grown, at least" : "Grown defects",
               verdict_total(disk));
    add_figure(out, "New in 24 h", verdict_growth(disk, now, 1));
    add_figure(out, "New in 7 days", verdict_growth(disk, now, 7));
    add_figure(out, "New in 30 days", verdict_growth(disk, now, 30));
    add_figure(out, "Pending", disk->vitals.pending_count);
    html(out, "<div><dt>Last read</dt><dd class='words'>");
    if (history_started(&disk->history))
        html_ago(out, disk->history.read_at, now);
    else
        html(out, "never");
    html(out, "</dd></div></dl>\n");
}

/* 0 stands for unknown here, as it does in a Geometry. */
static void add_size(Buffer *out, const char *label, uint32_t size) {
    add_figure(out, label, size ? (int64_t)size : UNKNOWN);
}

static void add_fact(Buffer *out, const char *label, const char *text) {
    html(out, "<div><dt>%s</dt><dd>%s</dd></div>", label, text[0] ? text : "–");
}

static void add_facts(Buffer *out, const Disk *disk) {
    const Profile *profile = &disk->profile;
    const Vitals *vitals = &disk->vitals;
    bool started = history_started(&disk->history);
    html(out, "<section id='drive'><h2>Drive</h2><dl class='facts'>");
    add_fact(out, "Id", disk->id);
    add_fact(out, "Firmware", disk->identity.firmware);
    add_fact(out, "State", state_names[disk->state]);
    add_fact(out, "List format", started ? format_names[disk->history.format] : "");
    add_fact(out, "Baseline taken", started ? html_minute(history_since(&disk->history)).text : "");
    add_size(out, "Heads", profile->geometry.heads);
    add_size(out, "Cylinders", profile->geometry.cylinders);
    add_figure(out, "Factory defects",
               profile->factory == FACTORY_STORED ? (int64_t)profile->factory_count : UNKNOWN);
    const char *predicts = vitals->prediction > 0 ? "yes" : "no";
    add_fact(out, "Predicts its failure", vitals->prediction == UNKNOWN ? "" : predicts);
    add_figure(out, "Uncorrected reads", vitals->uncorrected[OPERATION_READ]);
    add_figure(out, "Uncorrected writes", vitals->uncorrected[OPERATION_WRITE]);
    add_figure(out, "Uncorrected verifies", vitals->uncorrected[OPERATION_VERIFY]);
    html(out, "</dl></section>\n");
}

void disk_page_write(Buffer *out, const Frame *frame, const DiskView *view) {
    const Disk *disk = view->disk;
    Verdict verdict = verdict_of(disk, view->now);
    AUTO_FREE char *title = xasprintf("%s: %s", verdict_name(disk), verdict.label);
    html_begin(out, frame, title);
    html(out, "<section id='verdict' class='%s'>", tone_classes[verdict.tone]);
    add_title(out, disk, verdict);
    html(out, "<p class='reason'>");
    verdict_add_reason(out, disk, view->now);
    html(out, "</p>");
    add_alerts(out, disk, view->now);
    verdict_add_caveats(out, disk, view->now);
    add_figures(out, disk, view->now);
    html(out, "</section>\n");

    map_add(out, view);
    chart_add_timeline(out, disk, view->now);
    html(out, "<div class='columns'>");
    table_add_heads(out, view);
    table_add_defects(out, view);
    html(out, "</div>");
    table_add_events(out, view);
    add_facts(out, disk);
    html_end(out, frame);
}
