/* What is known of one disk and outlasts the process: the content of its state file. */
#pragma once

#include "model/condition.h"
#include "model/drive.h"
#include "model/error_history.h"
#include "model/event.h"
#include "model/head_history.h"
#include "model/identity.h"
#include "model/pending_history.h"
#include "model/usage.h"
#include "util/words.h"

/* Where the disk is, or was last seen. */
typedef struct {
    char device[32];
    char enclosure[64];
    char slot[32];
    char bay_name[64]; /* as in Path */
    char driver[16];
    bool member; /* of a controller's array */
} Location;

/* What keeps a disk from being watched as it should be. */
typedef enum {
    TROUBLE_NONE,
    TROUBLE_UNSAVED,
    TROUBLE_STALE,
    TROUBLE_UNREADABLE,
    TROUBLE_MISSING,
    TROUBLE_COUNT,
} Trouble;

/* The verdict that a person was last told: see rules/telling.h. */
typedef struct {
    int64_t at;    /* 0 for never, or TOLD_BY_OLDER_RELEASE until the record is taken in */
    Action action; /* that its alerts called for */
    Trouble trouble;
    uint64_t measures[RULE_COUNT]; /* of the alerts that were open then, and still are; else 0 */
    int safe_to_pull;              /* true, false or UNKNOWN */
    Damper damper;                 /* of `trouble` */
} Told;

#define TOLD_BY_OLDER_RELEASE FIRST_BOOT
/* One of a disk's arrays in which a check found wrong parity. */
typedef struct {
    uint64_t uuid;   /* as in MdArray; 0 for none */
    bool unfinished; /* that check may go on, and its later part says nothing of the earlier */
} Mismatch;

#define MISMATCHED_MAX 8
#define FIRST_ARRIVAL 1

typedef struct {
    char id[DISK_ID_SIZE];
    Identity identity;
    Location location;
    Usage usage;
    Mismatch mismatched[MISMATCHED_MAX];
    Words named_by;     /* the patterns in the settings that last named it; see config/match.h */
    bool bay_ambiguous; /* another disk had the same bay when it last answered */
    char *replaced_by;  /* the serial or id of the disk that took its bay, or NULL */
    /* The order in which disks were first seen, which no wrong clock can upset. Those of one scan
     * share a number; it is 0 until that scan has ended. */
    uint64_t arrival;
    uint64_t last_arrival_seen; /* the highest there was when this disk last answered */

    History history;
    uint32_t band_width;  /* cylinders to a band; 0 until there is reason to choose */
    bool erased;          /* by a format or the like, since its list was last read */
    bool erased_in_array; /* md has gone on counting it as a copy since it was seen being erased */
    Drive drive;
    DriveReport report; /* drive_report() of that */
    ErrorHistory errors;
    PendingHistory pending;
    HeadHistory by_head;
    unsigned news; /* NEWS_ bits of what was read since the rules last ran; not stored */

    Alert alerts[RULE_COUNT];
    Alert *shelved; /* by rule, those that ended only because the disk was replaced; or NULL */
    Told told;
    Event *events; /* oldest first */
    size_t event_count;

    Contact contact;
    DiskState reported; /* the trouble that an event last told of; STATE_OK for none */
    Damper unreadable;

    Timebase timebase;
    int64_t saved_at;
} DiskRecord;

DiskRecord record_new(const char *id, const Identity *identity, const DiskKind *kind,
                      const Boot *boot);
void record_clear(DiskRecord *record);

/* Takes what the drive now says of itself; `fresh` has the FIGURE_ bits of what was just read. */
void record_take_report(DiskRecord *record, DriveReport report, unsigned fresh, int64_t now);

/* Takes a good read of the grown list, or of its count. The caller frees the change's `fresh`. */
Change record_take_list(DiskRecord *record, const ListRead *read, int64_t now);

bool record_has_alert(const DiskRecord *record);

/* True if the drive has ever reported anything about its health. Virtual disks do not. */
static inline bool record_has_vitals(const DiskRecord *record) {
    return record->report.self_tests.known || report_has_figures(&record->report);
}

/* How many heads it has, removed ones included: by its geometry, or else by its counts by head. 0
 * if unknown; it may be nominal. */
unsigned record_heads(const DiskRecord *record);
/* The head that the report's element stands for, or UNKNOWN unless the numbering is sure: no
 * standard ties the two. */
int record_element_head(const DiskRecord *record, size_t index);

/* The disk's own time, which all of its stored times are to be compared with. */
static inline int64_t record_now(const DiskRecord *record, int64_t wall_clock) {
    return timebase_now(&record->timebase, wall_clock);
}

/* Takes the event and its text, and numbers it. */
void record_add_event(DiskRecord *record, Event event, char *text);
/* The number of the latest event, or 0. */
uint64_t record_last_event(const DiskRecord *record);
/* The first event with a higher number, or NULL. */
const Event *record_event_after(const DiskRecord *record, uint64_t number);
