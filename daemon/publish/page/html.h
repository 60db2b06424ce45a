/* Writing HTML, and the frame that every page shares. */
#pragma once

#include "util/text.h"

/* Like printf, but every %s is escaped, so only the format can hold markup. It knows %s, %u, %%,
 * and %g, which here is a number to two decimals at most. */
void html(Buffer *out, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds text in which commands stand in backquotes, with each of them as code. */
void html_prose(Buffer *out, const char *text);

/* "1,234". */
ShortText html_number(uint64_t number);
/* A table cell's count, or a dash for a negative one, which stands for unknown. */
void html_count(Buffer *out, int64_t count);
/* "2026-12-21", "2026-12-21 04:59"; both are UTC. */
ShortText html_date(int64_t time);
ShortText html_minute(int64_t time);
/* "3 h ago", with the exact time as its tip. */
void html_ago(Buffer *out, int64_t time, int64_t now);

typedef struct {
    const char *root; /* the way to the first page; links are relative, to work behind a proxy */
    const char *host;
    bool simulated;
    int64_t now;
} Frame;

void html_begin(Buffer *out, const Frame *frame, const char *title);
void html_end(Buffer *out, const Frame *frame);
