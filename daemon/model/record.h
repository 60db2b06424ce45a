/* What is known of one disk and outlasts the process. store/state_json.c says how each member is
 * stored. */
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
    bool member; /* It is a member of a controller's array. */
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

/* The verdict that a person was last told: see rules/verdict.h. */
typedef struct {
    int64_t at;    /* 0 for never; TOLD_BY_OLDER_RELEASE while a migrated record is being loaded */
    Action action; /* the action that the alerts called for */
    Trouble trouble;
    /* Alert.measure at that time, for each alert that is still open; else 0. */
    uint64_t measures[RULE_COUNT];
    int safe_to_pull; /* true, false or UNKNOWN */
    Damper damper;    /* of `trouble` */
} Told;

#define TOLD_BY_OLDER_RELEASE FIRST_BOOT

/* One of a disk's arrays in which a check found wrong parity. */
typedef struct {
    uint64_t uuid; /* as in MdArray; 0 for none */
    /* That check has not reached the end. If it goes on and finds nothing more, the mismatch
     * stays. */
    bool unfinished;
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
    /* Disks are numbered in the order in which they were first seen, because a clock may be wrong.
     * The disks of one scan share a number, which is 0 until that scan has ended. */
    uint64_t arrival;
    uint64_t last_arrival_seen; /* the highest arrival number when this disk last answered */

    History history;
    uint32_t band_width;  /* cylinders in a band; 0 until a defect has a cylinder */
    bool erased;          /* it was formatted or otherwise erased since its list was last read */
    bool erased_in_array; /* it was seen being erased, and md still counts it as a copy */
    Drive drive;
    DriveReport report; /* the result of drive_report() for `drive` */
    ErrorHistory errors;
    PendingHistory pending;
    HeadHistory by_head;
    unsigned news; /* NEWS_ bits of what was read since the rules last ran; not stored */

    Alert alerts[RULE_COUNT];
    Alert *shelved; /* the alerts that ended only because the disk was replaced, by rule; or NULL */
    Told told;
    Event *events; /* oldest first */
    size_t event_count;

    Contact contact;
    DiskState reported; /* the bad state that an event last reported; STATE_OK for none */
    Damper unreadable;

    Timebase timebase;
    int64_t saved_at;
} DiskRecord;

DiskRecord record_new(const char *id, const Identity *identity, const DiskKind *kind,
                      const Boot *boot);
void record_clear(DiskRecord *record);

/* Records what the drive now reports, and takes ownership of `report`. `fresh` has the FIGURE_ bits
 * of what was just read. */
void record_take_report(DiskRecord *record, DriveReport report, unsigned fresh, int64_t now);

/* Records a good read of the grown list, or of its count. The caller frees the change's `added`. */
Change record_take_list(DiskRecord *record, const ListRead *read, int64_t now);

bool record_has_alert(const DiskRecord *record);

/* True if the drive has ever reported anything about its health. Virtual disks do not. */
static inline bool record_has_report(const DiskRecord *record) {
    return record->report.self_tests.known || report_has_figures(&record->report);
}

/* Returns the number of heads, including removed ones, or 0 if that is unknown. It comes from the
 * geometry, where it may be nominal, or else from the counts by head. */
unsigned record_heads(const DiskRecord *record);
/* Returns the head that the report's element at `index` stands for. No standard relates the two, so
 * this is UNKNOWN unless there is one element for each head and they are numbered from 1. */
int record_element_head(const DiskRecord *record, size_t index);

/* Returns the disk's own time. Compare its stored times with this, and not with the wall clock. */
static inline int64_t record_now(const DiskRecord *record, int64_t wall_clock) {
    return timebase_now(&record->timebase, wall_clock);
}

/* Numbers the event and appends it. The record takes ownership of the event and of `text`. */
void record_add_event(DiskRecord *record, Event event, char *text);
/* Returns the number of the latest event, or 0. */
uint64_t record_last_event(const DiskRecord *record);
/* Returns the first event with a higher number, or NULL. */
const Event *record_event_after(const DiskRecord *record, uint64_t number);
