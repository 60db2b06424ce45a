/* Puts a drive's plain facts into words, for both the disk's page and `defectctl show`. Each text
 * is empty if the figure is unknown. The functions are inline because defectctl does not link the
 * daemon's code. */
#pragma once

#include <inttypes.h>
#include <stdio.h>

#include "model/drive_report.h"
#include "util/text.h"

#define NEVER_TESTED "never tested"
/* This text follows the word "blocks". */
#define WEAK_SPOTS_EXPLAINED "that needed error recovery in the drive's background scan"

/* Returns a text such as "4 TB" or "1.92 TB", in powers of ten as on the drive's label. */
static inline ShortText fact_capacity(int64_t bytes) {
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
    ShortText result = {""};
    double size = (double)bytes;
    size_t unit = 0;
    for (; size >= 999.5; unit++)
        size /= 1000;
    if (bytes >= 0)
        snprintf(result.text, sizeof(result.text), "%.3g %s", size, units[unit]);
    return result;
}

/* Adds a text such as "26280 hours (3.0 years)". */
static inline void fact_add_power_on(Buffer *text, int64_t seconds) {
    if (seconds < 0)
        return;
    buffer_printf(text, "%" PRId64 " hour%s", seconds / HOUR,
                  text_plural((uint64_t)(seconds / HOUR)));
    if (seconds >= 365 * DAY)
        buffer_printf(text, " (%.1f years)", (double)seconds / (365.25 * DAY));
    else if (seconds >= 2 * DAY)
        buffer_printf(text, " (%s)", text_duration(seconds).text);
}

/* Adds a text such as "passed 3 days ago". The age is in power-on time, which the drive logs in
 * whole hours. */
static inline void fact_add_test(Buffer *text, bool passed, int64_t age) {
    buffer_add(text, passed ? "passed" : "failed");
    if (age < 0)
        buffer_add(text, " at an unknown time");
    else if (age < HOUR)
        buffer_add(text, " within the last hour");
    else
        buffer_printf(text, " %s ago", text_duration(age).text);
}
