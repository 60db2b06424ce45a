/* What a disk of the API comes to, in one word, in a few, and in full. */
#pragma once

#include "ctl/screen.h"

/* From best to worst. */
typedef enum {
    LEVEL_NO_LIST,
    LEVEL_FINE,
    LEVEL_ACKNOWLEDGED,
    LEVEL_UNREAD,
    LEVEL_UNSAVED,
    LEVEL_STALE,
    LEVEL_MISSING,
    LEVEL_UNREADABLE,
    LEVEL_WARNING,
    LEVEL_CRITICAL,
    LEVEL_COUNT,
} Level;

/* The exit statuses of a monitoring plugin. */
typedef enum {
    CHECK_OK,
    CHECK_WARNING,
    CHECK_CRITICAL,
    CHECK_UNKNOWN,
} CheckStatus;

typedef struct {
    const char *word;
    Style style;
    CheckStatus status;
} LevelTraits;

extern const LevelTraits levels[LEVEL_COUNT];

Level verdict_level(json_object *disk);

/* The caller frees what these three return. */

/* "6 disks: 1 critical, 2 warning, 3 fine". */
char *verdict_tally(json_object *disks);
/* "head 2 failing, fast growth, 9 pending"; "" if there is nothing to say. */
char *verdict_reasons(json_object *disk);
/* One sentence without its stop, on why the disk has its level. */
char *verdict_cause(json_object *disk, int64_t now);

/* The disk's name, all that is wrong with it, and what to do. */
void verdict_print(json_object *disk, int64_t now);
/* What to do about its worst alert; "" if it has none that is not acknowledged. */
const char *verdict_advice(json_object *disk);
