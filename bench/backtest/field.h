/* Real drives, each polled once a row into a DiskRecord and judged by the daemon's rules. */
#pragma once

#include "drive_stats.h"

#include "model/record.h"
#include "util/index.h"

/* What can alert. Below these, the values are those of Rule. */
typedef enum {
    SIGNAL_ANY_RULE = RULE_COUNT,
    SIGNAL_CRITICAL,
    SIGNAL_ANY_COUNT,
    SIGNAL_ANY_PENDING,
    SIGNALS,
} Signal;

/* Times are 0 for never. */
typedef struct {
    char *serial;
    uint64_t bytes;
    bool solid_state;
    bool gave[COUNTS];
    int64_t first_count_at;
    int64_t last_row_at; /* which is the day of its failure, if it failed */
    bool failed;
    int64_t first_alert_at[SIGNALS];
    DiskRecord record;
} FieldDrive;

typedef struct {
    FieldDrive **drives;
    size_t drive_count;
    Index by_serial;
    uint64_t rows;
    int64_t first_row_at;
    int64_t last_row_at;
    Oddities oddities;
} Field;

/* Free `field` also after a failure. */
int field_read(Field *field, const char *path, Error *error);
void field_free(Field *field);
