#include "model/event.h"

#include "util/text.h"

#define RELAPSE_WINDOW (7 * DAY)

const char *const severity_names[SEVERITY_COUNT] = {"none", "warning", "critical"};
const char *const action_names[ACTION_COUNT] = {"none",   "check", "watch",
                                                "repair", "plan",  "replace"};
const char *const acknowledgement_names[ACK_COUNT] = {"none", "stands", "overtaken"};
const char *const event_names[EVENT_COUNT] = {
    "baseline",   "growth",      "alert",        "resolved", "reset", "missing",
    "unreadable", "unsupported", "acknowledged", "storage",  "test",  "verdict",
};

void damper_note_trouble(Damper *damper, int64_t now) {
    damper->relapsed |= damper->eased_at != 0 && now - damper->eased_at < RELAPSE_WINDOW;
    damper->eased_at = 0;
}

bool damper_lets_go(Damper *damper, int64_t now) {
    if (damper->eased_at == 0)
        damper->eased_at = now;
    if (damper->relapsed && now - damper->eased_at < RELAPSE_WINDOW)
        return false;
    *damper = (Damper){.eased_at = now};
    return true;
}

const Blame *alert_blame(const Alert *alert, unsigned head) {
    for (size_t i = 0; i < alert->blame_count; i++)
        if (alert->blames[i].head == head)
            return &alert->blames[i];
    return NULL;
}

Event event_new(EventKind kind, int64_t now) {
    return (Event){.time = now,
                   .kind = kind,
                   .rule = UNKNOWN,
                   .head = UNKNOWN,
                   .new_count = UNKNOWN,
                   .total = UNKNOWN};
}

void event_free(Event *event) {
    free(event->text);
    free(event->advice);
    free(event->headline);
}
