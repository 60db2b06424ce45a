/* Standard output. Whatever text is put here stays text: control characters are spelt out. */
#pragma once

#include "util/json.h"
#include "util/text.h"

typedef enum {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_DIM,
    STYLE_GOOD,
    STYLE_DOUBT,
    STYLE_WARNING,
    STYLE_CRITICAL,
} Style;

void screen_open(void);
/* Complains, and returns false, if the output could not be written. */
bool screen_close(void);
/* Without a terminal or $COLUMNS, so wide that nothing is wrapped or left out. */
size_t screen_width(void);
/* Lines that can be put before the first scrolls away; below 0 once it has. */
int64_t screen_lines_left(void);

void put(Style style, const char *format, ...) PRINTF_LIKE(2, 3);
/* Ends the line. What does not fit goes on below, in the column where it began. A command in
 * backquotes is never split. */
void put_line(Style style, const char *format, ...) PRINTF_LIKE(2, 3);
void put_newline(void);
/* Has the next text begin no sooner than `column`. Leaves no spaces at the end of a line. */
void put_at(size_t column);
void put_json(json_object *document);
/* A banner, if `reply` is about simulated disks. */
void put_simulation_mark(json_object *reply);

/* "-" for UNKNOWN. */
ShortText format_count(int64_t count);
/* "+12", "0" or "-". */
ShortText format_growth(int64_t count);
/* "2026-12-21 05:59", in local time. */
ShortText format_time(int64_t unix_seconds);

/* A line on standard error. */
void complain(const char *format, ...) PRINTF_LIKE(1, 2);

/* Ends the program. By default it complains, and the status is 1. */
_Noreturn void fail(const char *format, ...) PRINTF_LIKE(1, 2);
/* Has fail() call `report`, which returns the status. */
void fail_through(int (*report)(const char *problem, const void *context), const void *context);
