/* What defectd tells of a disk: the alerts that stand, and the events that it has logged. */
#pragma once

#include "model/defect.h"
#include "model/timebase.h"

typedef enum {
    SEVERITY_NONE,
    SEVERITY_WARNING,
    SEVERITY_CRITICAL,
    SEVERITY_COUNT,
} Severity;

/* In the order in which they explain a disk best. */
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

/* Keeps trouble that comes and goes from being announced each time. It may end at once, but if it
 * is back within a week, it next ends only after a week without it. */
typedef struct {
    int64_t eased_at; /* when it last ended, or began that week; 0 for never */
    bool relapsed;
} Damper;

/* Call when the trouble starts or worsens, and whenever it is found still there. */
void damper_note_trouble(Damper *damper, int64_t now);
/* Call when a good read finds it gone or milder. True if that may be announced. */
bool damper_lets_go(Damper *damper, int64_t now);

/* True while the trouble is gone, and stands only because it has come back before. */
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
    uint64_t limits;   /* a hash of those that it was judged by; 0 if unknown */
    Severity severity; /* SEVERITY_NONE while the rule does not fire; what follows is then void */
    int64_t since;
    int64_t worsened_at; /* when it was last announced as worse; 0 for never */
    int64_t onset;       /* of the damage, for `head` and `cylinder`; 0 if unknown */
    unsigned figures;    /* FIGURE_ bits of its evidence, where that is not always the rule's */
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

/* True if it fires, and counts in the disk's status. */
static inline bool alert_is_open(const Alert *alert) {
    return alert->severity && alert->acknowledgement != ACK_STANDS;
}

/* NULL unless it blames that head. */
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
    char *advice; /* what there was to do at that time, or NULL; see event_text() */

    /* Of a verdict: */
    unsigned status; /* a DiskStatus */
    Action action;
    char *headline; /* "head 2 failing, replace now" */
} Event;

Event event_new(EventKind kind, int64_t now);
void event_free(Event *event);
