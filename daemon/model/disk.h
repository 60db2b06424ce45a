/* All that defectd knows of one disk. */
#pragma once

#include "model/drive.h"
#include "model/drive_report.h"
#include "model/error_history.h"
#include "model/identity.h"
#include "model/timebase.h"

typedef enum {
    STATE_UNKNOWN, /* not polled yet; has no series */
    STATE_OK,
    STATE_STANDBY,
    STATE_BUSY, /* a passing state, such as becoming ready or formatting */
    STATE_UNSUPPORTED,
    STATE_DENIED,
    STATE_ERROR,
    STATE_STUCK,
    STATE_MISSING,
    STATE_COUNT,
} DiskState;

/* Ordinary things that a disk can be doing. None is a fault. */
typedef enum {
    ACTIVITY_NONE,
    ACTIVITY_PARKED, /* idle with its heads unloaded */
    ACTIVITY_SELF_TEST,
    ACTIVITY_FORMAT,
    ACTIVITY_SANITIZE,
    ACTIVITY_DEPOPULATION,
    ACTIVITY_RESERVED, /* by another host */
    ACTIVITY_COUNT,
} Activity;

/* True for those that can empty the grown list. */
static inline bool activity_erases(Activity activity) {
    return activity >= ACTIVITY_FORMAT && activity <= ACTIVITY_DEPOPULATION;
}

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
    EVENT_COUNT,
} EventKind;

/* The public names of the above. */
extern const char *const state_names[STATE_COUNT];
extern const char *const activity_names[ACTIVITY_COUNT];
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

typedef struct {
    Damper damper;
    uint64_t limits;   /* a hash of those that it was judged by; 0 if unknown */
    Severity severity; /* SEVERITY_NONE while the rule does not fire; what follows is then void */
    int64_t since;
    int head;         /* UNKNOWN if it names none */
    char *evidence;   /* "11 of 12 new flaws in 30 days are on head 2 of 8" */
    uint64_t measure; /* rises as things get worse */
    bool acknowledged;
    uint64_t acknowledged_measure;
    HeadSet blamed; /* the heads that it has been announced for */
} Alert;

/* Numbers that do not apply are UNKNOWN. */
typedef struct {
    uint64_t number; /* counts up from 1 for each disk */
    int64_t time;
    EventKind kind;
    Severity severity; /* of an alert */
    int rule;
    int head;
    int64_t new_count;
    int64_t total;
    char *text; /* what happened, without the disk's name */

    bool undelivered; /* the alert command failed for it, and will be run again */
    unsigned tries;   /* these two are not stored */
    int64_t retry_at; /* an uptime */
} Event;

/* Where the disk is, or was last seen. */
typedef struct {
    char device[32];
    char enclosure[64];
    char slot[32];
} Location;

/* What the polls that reached the disk last found. It outlasts the process, so that a restart
 * neither forgets trouble nor disturbs a resting disk. Times are 0 for never. */
typedef struct {
    DiskState state;
    char *detail; /* why it is in that state, or NULL */
    Activity activity;
    unsigned failures;  /* polls since the last good one, up to FAILURES_TO_REPORT */
    int64_t busy_since; /* while polls find it in a passing state */
    int64_t opened_at;  /* the last command of any kind */
    int64_t stirred_at; /* the last that loads the heads and restarts the standby timer */
    uint64_t io_count;  /* Source.io_count() at the last poll */
} Contact;

/* One failed poll is a metric, not an event. */
#define FAILURES_TO_REPORT 2

typedef struct {
    char id[DISK_ID_SIZE];
    Identity identity;
    Location location;
    bool bay_ambiguous; /* another disk had the same bay when it last answered */
    char *replaced_by;  /* the serial or id of the disk that took its bay, or NULL */

    History history;
    uint32_t band_width; /* cylinders to a band; 0 until there is reason to choose */
    Profile profile;
    Vitals vitals; /* profile_vitals() of that */
    ErrorHistory errors;
    bool format_seen; /* it was being formatted since its list was last read */
    Alert alerts[RULE_COUNT];

    Event *events; /* oldest first */
    size_t event_count;
    uint64_t announced; /* number of the last event that is in the journal */
    uint64_t notified;  /* and of the last that the alert command was tried for */

    Contact contact;
    DiskState state;    /* the contact's, unless it is missing or not yet polled by this process */
    DiskState reported; /* the trouble that the journal last told of; STATE_OK for none */
    Damper unreadable;

    Timebase timebase;
    int64_t saved_at;

    /* Since this process started: */
    uint64_t polls;
    uint64_t poll_errors;
    double poll_seconds;
    int64_t poll_period; /* longest that a readable disk goes between reads */
    bool unsaved;        /* its state file could not be written */
} Disk;

/* Fills a zeroed or cleared disk. */
void disk_init(Disk *disk, const char *id, const Identity *identity, const Boot *boot);
void disk_clear(Disk *disk);

/* The time for this disk, which all of its stored times are to be compared with. */
static inline int64_t disk_now(const Disk *disk, int64_t wall_clock) {
    return timebase_now(&disk->timebase, wall_clock);
}

/* True for the states in which a disk should be readable and is not. */
bool state_is_unreadable(DiskState state);
/* Notes what a poll found. A disk that has gone meanwhile stays missing. */
void disk_set_state(Disk *disk, DiskState state, const char *detail);
/* Why it is in its state, or NULL. */
const char *disk_state_detail(const Disk *disk);

Event event_new(EventKind kind, int64_t now);
/* Takes the event and its text, and numbers it. A full log drops its oldest routine event. */
void disk_add_event(Disk *disk, Event event, char *text);
/* The number of the latest event, or 0. */
uint64_t disk_last_event(const Disk *disk);
/* The first event with a higher number, or NULL. */
const Event *disk_event_after(const Disk *disk, uint64_t number);

/* Moves stored times as the clock has moved; true if any did. */
bool disk_follow_clock(Disk *disk, const Boot *boot, int64_t wall_clock);
