/* Writes to standard output and standard error. Control characters in any text are escaped, so a
 * disk cannot send commands to the terminal. */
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
/* Without a terminal or $COLUMNS, the width is so large that nothing is wrapped or left out. */
size_t screen_width(void);
/* Returns how many more lines fit before the first one scrolls away. It is negative after that. */
int64_t screen_lines_left(void);

void put(Style style, const char *format, ...) PRINTF_LIKE(2, 3);
/* Writes text and ends the line. Text that does not fit continues below, in the column where it
 * began. A command in backquotes is never split. */
void put_line(Style style, const char *format, ...) PRINTF_LIKE(2, 3);
void put_newline(void);
/* Indents the next text to `column`. The spaces are written only if some text follows. */
void put_at(size_t column);
void put_json(json_object *document);
/* Writes a banner if `reply` is about simulated disks. */
void put_simulation_mark(json_object *reply);

/* Returns the number, or "-" for UNKNOWN. */
ShortText format_count(int64_t count);
/* Returns "+12", "0" or "-". */
ShortText format_growth(int64_t count);
/* Returns a local time such as "2026-12-21 05:59". */
ShortText format_time(int64_t unix_seconds);

/* Writes a line to standard error. */
void complain(const char *format, ...) PRINTF_LIKE(1, 2);

/* Ends the program. By default it calls complain() and exits with 1. */
_Noreturn void fail(const char *format, ...) PRINTF_LIKE(1, 2);
/* Makes fail() call `report` instead, and exit with the status that it returns. */
void fail_through(int (*report)(const char *problem, const void *context), const void *context);
