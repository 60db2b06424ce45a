#include "publish/page/disk_page.h"

#include <string.h>

#include "publish/page/chart.h"
#include "publish/page/verdict.h"
#include "rules/rules.h"

static void add_title(Buffer *out, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const Location *location = &disk->record.location;
    html(out, "<div class='heading'><h1>%s", verdict_name(disk));
    if (location->slot[0])
        html(out, " <span class='dim'>%sin</span> slot %s", assessment->gone ? "was " : "",
             location->slot);
    html(out, "</h1>");
    verdict_add_badge(out, assessment);
    html(out, "</div><p class='identity'>%s %s", disk->record.identity.vendor,
         disk->record.identity.model);
    if (disk->record.identity.serial[0])
        html(out, " · serial <code>%s</code>", disk->record.identity.serial);
    if (location->enclosure[0])
        html(out, " · enclosure <code>%s</code>", location->enclosure);
    html(out, "%s</p>", location->slot[0] ? "" : " · slot unknown");
}

static void add_onset(Buffer *out, const Alert *alert, Rule rule, int64_t now) {
    html(out, " <span class='dim'>%s rule, %s%s, began ", rule_name(rule),
         severity_names[alert->severity], alert->acknowledged ? ", acknowledged" : "");
    html_ago(out, alert->since, now);
    html(out, "</span>");
}

static void add_alerts(Buffer *out, const Assessment *assessment) {
    const Alert *alerts = assessment->disk->record.alerts;
    Rule order[RULE_COUNT];
    size_t count = assessment_alerts(assessment, order);
    bool leader_shown = count > 0 && !assessment->gone;
    AUTO_FREE char *advice = assessment_advice(assessment, RULE_COUNT);
    if (advice || leader_shown) {
        html(out, "<p class='advice'><b>%s</b>", advice ? advice : "");
        if (leader_shown)
            add_onset(out, &alerts[order[0]], order[0], assessment->now);
        html(out, "</p>");
    }
    html(out, "<ul class='alerts'>");
    for (const Rule *rule = order + leader_shown; rule < order + count; rule++) {
        AUTO_FREE char *own = assessment_advice(assessment, *rule);
        html(out, "<li>");
        verdict_add_sentence(out, alerts[*rule].evidence);
        /* The one whose remedy is not a new disk. */
        if (*rule == RULE_PENDING && own && (!advice || strcmp(own, advice) != 0))
            html(out, " %s", own);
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
    const Disk *disk = assessment->disk;
    html(out, "<dl class='figures'>");
    add_figure(out, disk->record.history.at_ceiling ? "Grown, at least" : "Grown defects",
               assessment->grown);
    add_figure(out, "New in 24 h", growth_in(assessment->per_day, WINDOW_DAY));
    add_figure(out, "New in 7 days", growth_in(assessment->per_day, WINDOW_WEEK));
    add_figure(out, "New in 30 days", growth_in(assessment->per_day, WINDOW_MONTH));
    add_figure(out, "Pending", assessment->pending);
    html(out, "<div><dt>Last read</dt><dd class='words'>");
    if (history_started(&disk->record.history))
        html_ago(out, disk->record.history.read_at, assessment->now);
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

static void add_flag(Buffer *out, const char *label, int flag) {
    add_fact(out, label, flag == UNKNOWN ? "" : flag ? "yes" : "no");
}

static void add_facts(Buffer *out, const Assessment *assessment) {
    const Disk *disk = assessment->disk;
    const Drive *drive = &disk->record.drive;
    bool started = history_started(&disk->record.history);
    html(out, "<section id='drive'><h2>Drive</h2><dl class='facts'>");
    add_fact(out, "Id", disk->record.id);
    add_fact(out, "Firmware", disk->record.identity.firmware);
    add_fact(out, "State", state_names[disk->live.state]);
    add_fact(out, "List format", started ? format_names[disk->record.history.format] : "");
    add_fact(out, "Baseline taken",
             started ? html_minute(history_since(&disk->record.history)).text : "");
    add_size(out, "Heads", drive->geometry.heads);
    add_size(out, "Cylinders", drive->geometry.cylinders);
    add_figure(out, "Factory defects",
               drive->factory_stored ? (int64_t)drive->factory_count : UNKNOWN);
    add_flag(out, "Predicts its failure", assessment->failure_predicted);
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
    add_title(out, assessment);
    html(out, "<p class='reason'>");
    verdict_add_reason(out, assessment);
    html(out, "</p>");
    add_alerts(out, assessment);
    verdict_add_caveats(out, assessment);
    add_figures(out, assessment);
    html(out, "</section>\n");

    map_add(out, view);
    chart_add_timeline(out, view->disk, assessment->now);
    html(out, "<div class='columns'>");
    table_add_heads(out, view);
    table_add_defects(out, view);
    html(out, "</div>");
    table_add_events(out, view);
    add_facts(out, assessment);
    html_end(out, frame);
}
