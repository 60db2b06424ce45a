#include "rules/telling.h"

#include "rules/alerts.h"
#include "rules/assessment.h"

static void advise(const Assessment *assessment, Event *event) {
    AUTO_FREE char *evidence = event->text;
    Buffer text = {0};
    buffer_add(&text, evidence);
    if (assessment->usage.count > 0) {
        text_add_sentence(&text, "It is used by ");
        assessment_add_users(&text, assessment);
        buffer_add_char(&text, '.');
    }
    event->text = buffer_take(&text);
    char *advice = assessment_advice(assessment, RULE_COUNT);
    event->advice = advice ? advice : xstrdup("");
}

bool telling_update(const Fleet *fleet, Disk *disk, uint64_t announced, int64_t wall_clock) {
    DiskRecord *record = &disk->record;
    if (!record_has_alert(record))
        return false;
    Assessment assessment = assess(fleet, disk, wall_clock);
    bool needed = assessment.health > SEVERITY_NONE && assessment_is_needed(&assessment);
    bool advised = false;
    for (int pass = 0; pass < 2 && !advised; pass++) {
        if (pass == 1 && needed && !record->told.needed)
            alerts_repeat(record, assessment.leading, ", and no longer safe to pull",
                          assessment.now);
        for (size_t i = record->event_count; i-- > 0 && record->events[i].number > announced;) {
            if (record->events[i].kind != EVENT_ALERT || record->events[i].advice)
                continue;
            advise(&assessment, &record->events[i]);
            advised = true;
        }
    }
    if (advised)
        record->told.needed = needed;
    return advised;
}
