/* All that defectd knows of one disk. */
#pragma once

#include "model/identity.h"
#include "model/profile.h"
#include "model/timebase.h"
#include "model/vitals.h"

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
    RULE_PENDING,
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
extern const char *const severity_names[SEVERITY_COUNT];
extern const char *const rule_names[RULE_COUNT];
extern const char *const event_names[EVENT_COUNT];

typedef struct {
    Severity severity; /* SEVERITY_NONE while the rule does not fire; the rest is then void */
    int64_t since;
    int head;         /* UNKNOWN if it names none */
    char *evidence;   /* "11 of 12 new flaws in 30 days are on head 2 of 8" */
    uint64_t measure; /* rises as things get worse */
    bool acknowledged;
    uint64_t acknowledged_measure;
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
} Event;

/* Where the disk is, or was last seen. */
typedef struct {
    char device[32];
    char enclosure[64];
    char slot[32];
} Location;

typedef struct {
    char id[DISK_ID_SIZE];
    Identity identity;
    Location location;

    History history;
    uint32_t band_width; /* cylinders to a band; 0 until there is reason to choose */
    Profile profile;
    Vitals vitals;
    bool format_seen;  /* it was being formatted since its list was last read */
    uint64_t activity; /* Source.activity() at the last poll */
    Alert alerts[RULE_COUNT];

    Event *events; /* oldest first */
    size_t event_count;
    uint64_t announced; /* number of the last event that is in the journal */
    uint64_t notified;  /* and of the last that the alert command is done with */

    DiskState state;
    char *detail;       /* why it is in that state, or NULL */
    DiskState reported; /* the trouble that the journal last told of; STATE_OK for none */
    int64_t asked_at;   /* when an unsupported disk last refused */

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

/* The worst alert that is not acknowledged. */
Severity disk_health(const Disk *disk);
/* False for a disk that has no alert only because nothing could be read. */
bool disk_health_known(const Disk *disk);

/* True for the states in which a disk should be readable and is not. */
bool state_is_unreadable(DiskState state);
void disk_set_state(Disk *disk, DiskState state, const char *detail);

Event event_new(EventKind kind, int64_t now);
/* Takes the event and its text, numbers it, and drops the oldest ones that were delivered. */
void disk_add_event(Disk *disk, Event event, char *text);
/* The number of the latest event, or 0. */
uint64_t disk_last_event(const Disk *disk);
/* The first event with a higher number, or NULL. */
const Event *disk_event_after(const Disk *disk, uint64_t number);

/* Moves every stored time as the clock has moved; true if any did. */
bool disk_follow_clock(Disk *disk, const Boot *boot);
