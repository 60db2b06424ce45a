/* How the count of pending blocks has moved lately. It falls as blocks are rewritten, so its
 * present value does not say whether it has been rising. */
#pragma once

#include "model/drive_report.h"

#define PENDING_WINDOW_DAYS 30
#define PENDING_CHANGES_MAX 1024

typedef struct {
    int64_t at;
    uint32_t count; /* the count from then on */
} PendingChange;

/* The changes are oldest first. The first one gives the count at the start of the window, or at the
 * first read. */
typedef struct {
    PendingChange *changes;
    size_t change_count;
} PendingHistory;

/* `count` may be UNKNOWN, which changes nothing. */
void pending_history_update(PendingHistory *history, int64_t count, int64_t now);

/* Call this before the first update. It fills in how the count rose, from the dates that the drive
 * gives for its pending blocks. */
void pending_history_backdate(PendingHistory *history, const DriveReport *report);

/* Returns the most that the count has climbed, from any low to a later high, in the window before
 * `now`. A block that comes and goes therefore counts once. */
uint32_t pending_history_rise(const PendingHistory *history, int64_t now);

/* Returns the highest count at any time in the window before `now`. */
uint32_t pending_history_peak(const PendingHistory *history, int64_t now);
