/* A disk's alerts, and the events that have been logged for it. */
#pragma once

#include "model/defect.h"
#include "model/timebase.h"

typedef enum {
    SEVERITY_NONE,
    SEVERITY_WARNING,
    SEVERITY_CRITICAL,
    SEVERITY_COUNT,
} Severity;

/* When several rules fire, the earliest in this order explains the disk best. */
typedef enum {
    RULE_DRIVE,
    RULE_HEAD,
    RULE_CYLINDER,
    RULE_DECLINE,
    RULE_GROWTH,
    RULE_SELF_TEST,
    RULE_PENDING,
    RULE_ERRORS,
    RULE_TOTAL,
    RULE_COUNT,
} Rule;

typedef enum {
    EVENT_BASELINE,
    EVENT_GROWTH,
    EVENT_ALERT,
    EVENT_RESOLVED,
    EVENT_RESET,
    EVENT_MISSING,
    EVENT_UNREADABLE,
    EVENT_UNSUPPORTED,
    EVENT_ACKNOWLEDGED,
    EVENT_STORAGE,
    EVENT_TEST,
    EVENT_VERDICT,
    EVENT_COUNT,
} EventKind;

/* What a person should do about a disk, from least to most pressing. */
typedef enum {
    ACTION_NONE,
    ACTION_CHECK,
    ACTION_WATCH,
    ACTION_REPAIR,
    ACTION_PLAN,
    ACTION_REPLACE,
    ACTION_COUNT,
} Action;

extern const char *const action_names[ACTION_COUNT];
extern const char *const severity_names[SEVERITY_COUNT];
extern const char *const event_names[EVENT_COUNT];

/* A damper keeps trouble that comes and goes from being announced each time. Trouble may end at
 * once. If it comes back within a week, it then stays until it has been absent for a week. */
typedef struct {
    int64_t eased_at; /* when the trouble last ended, or its week of absence began; 0 for never */
    bool relapsed;
} Damper;

/* Call this when the trouble starts or worsens, and whenever it is found to be still there. */
void damper_note_trouble(Damper *damper, int64_t now);
/* Call this when a good read finds the trouble gone or milder. Returns true if that may be
 * announced. */
bool damper_lets_go(Damper *damper, int64_t now);

/* True while the trouble is absent, and is still shown only because it has come back before. */
static inline bool damper_is_holding(const Damper *damper) {
    return damper->relapsed && damper->eased_at != 0;
}

/* A head that the rule `head` blames. */
typedef struct {
    uint8_t head;
    int64_t onset; /* when its first flaw was seen; 0 if that is unknown */
} Blame;

#define BLAMES_MAX 8

/* An acknowledgement covers what was known when it was given. It keeps no figure to compare with,
 * since counts fall and hours wrap: each read says which kinds of evidence are new (the NEWS_
 * bits), and each rule says which of those overtake its acknowledgement. */
typedef enum {
    ACK_NONE,
    ACK_STANDS,
    ACK_OVERTAKEN, /* by new evidence, a higher severity or another failing head */
    ACK_COUNT,
} Acknowledgement;

extern const char *const acknowledgement_names[ACK_COUNT];

typedef struct {
    Damper damper;
    uint64_t limits; /* a hash of the limits that it was judged by; 0 if unknown */
    /* SEVERITY_NONE if the rule does not fire. The members below are then invalid. */
    Severity severity;
    int64_t since;
    int64_t worsened_at; /* when it was last announced as worse; 0 for never */
    int64_t onset;       /* when the damage began, for `head` and `cylinder`; 0 if unknown */
    unsigned figures;    /* FIGURE_ bits of its evidence, for a rule whose evidence varies */
    int head;            /* UNKNOWN if it names none */
    char *evidence;      /* "11 of 12 new flaws in 30 days are on head 2 of 8" */
    uint64_t measure;    /* how much evidence there is, in the rule's own unit */
    Acknowledgement acknowledgement;
    Blame blames[BLAMES_MAX];
    size_t blame_count;
} Alert;

static inline bool alert_is_acknowledged(const Alert *alert) {
    return alert->severity && alert->acknowledgement == ACK_STANDS;
}

/* True if the alert fires and is not acknowledged, so that it counts in the disk's status. */
static inline bool alert_is_open(const Alert *alert) {
    return alert->severity && alert->acknowledgement != ACK_STANDS;
}

/* Returns NULL unless the alert blames that head. */
const Blame *alert_blame(const Alert *alert, unsigned head);

/* Numbers that do not apply are UNKNOWN. */
typedef struct {
    uint64_t number; /* counts up from 1 for each disk */
    int64_t time;
    EventKind kind;
    Severity severity; /* of an alert or a verdict */
    int rule;
    int head;
    int64_t new_count;
    int64_t total;
    char *text;   /* what happened, without the disk's name */
    char *advice; /* the advice at that time, or NULL; see event_text() */

    /* Only a verdict has these. */
    unsigned status; /* a DiskStatus */
    Action action;
    char *headline; /* "head 2 failing, replace now" */
} Event;

Event event_new(EventKind kind, int64_t now);
void event_free(Event *event);
