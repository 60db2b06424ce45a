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

void verdict_add_bay(Buffer *out, const Assessment *assessment) {
    AUTO_BUFFER Buffer bay = {0};
    disk_add_bay(&bay, assessment->disk);
    if (bay.length > 0)
        html(out, " <span class='dim'>%sin</span> <span class='bay'>%s</span>",
             assessment->gone ? "was " : "", bay.data);
}

const char *verdict_enclosure(const Disk *disk) {
    const Location *location = &disk->record.location;
    bool in_bay = location->slot[0] && disk->live.slot_shared;
    return location->enclosure[0] && !in_bay ? location->enclosure : NULL;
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

void verdict_add_headline(Buffer *out, const Assessment *assessment) {
    AUTO_FREE char *headline = assessment_headline(assessment);
    verdict_add_sentence(out, headline);
}

void verdict_add_watch(Buffer *out, const Assessment *assessment) {
    AUTO_WORDS Words clauses = {0};
    assessment_explain(&clauses, assessment);
    add_sentences(out, &clauses);
}

void verdict_add_caveats(Buffer *out, const Assessment *assessment, bool with_watch) {
    AUTO_WORDS Words clauses = {0};
    if (with_watch)
        assessment_explain(&clauses, assessment);
    assessment_add_caveats(&clauses, assessment);
    if (clauses.count == 0)
        return;
    html(out, "<p class='caveat'>");
    add_sentences(out, &clauses);
    html(out, "</p>");
}
