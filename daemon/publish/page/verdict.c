#include "publish/page/verdict.h"

#include <ctype.h>

#include "publish/page/html.h"

const char *status_tone(DiskStatus status) {
    if (status == DISK_CRITICAL || status == DISK_WARNING || status == DISK_FINE)
        return status_names[status];
    return status > DISK_UNREAD ? "unread" : "quiet";
}

const char *verdict_tone(const Assessment *assessment) {
    return status_tone(assessment->urgency == URGENCY_CRITICAL ? DISK_CRITICAL
                                                               : assessment->status);
}

static void add_capitalised(Buffer *out, const char *text) {
    AUTO_FREE char *copy = xstrdup(text);
    copy[0] = (char)toupper((unsigned char)copy[0]);
    html(out, "%s", copy);
}

void verdict_add_badge(Buffer *out, const Assessment *assessment) {
    html(out, "<span class='badge %s'>", verdict_tone(assessment));
    add_capitalised(out, status_names[assessment->status]);
    html(out, "</span>");
}

const char *verdict_name(const Disk *disk) {
    return disk->record.location.device[0] ? disk->record.location.device : disk->record.id;
}

void verdict_add_sentence(Buffer *out, const char *clause) {
    add_capitalised(out, clause);
    html(out, ".");
}

static void add_sentences(Buffer *out, const Words *clauses) {
    for (size_t i = 0; i < clauses->count; i++) {
        html(out, "%s", i ? " " : "");
        verdict_add_sentence(out, clauses->items[i]);
    }
}

static bool alert_leads(const Assessment *assessment) {
    return assessment->leading != RULE_COUNT && !assessment->gone;
}

void verdict_add_reason(Buffer *out, const Assessment *assessment) {
    AUTO_WORDS Words clauses = {0};
    if (alert_leads(assessment))
        words_add(&clauses, xstrdup(assessment->disk->record.alerts[assessment->leading].evidence));
    else
        assessment_explain(&clauses, assessment);
    add_sentences(out, &clauses);
}

void verdict_add_caveats(Buffer *out, const Assessment *assessment) {
    AUTO_WORDS Words clauses = {0};
    if (alert_leads(assessment))
        assessment_explain(&clauses, assessment);
    assessment_add_caveats(&clauses, assessment);
    if (clauses.count == 0)
        return;
    html(out, "<p class='caveat'>");
    add_sentences(out, &clauses);
    html(out, "</p>");
}
