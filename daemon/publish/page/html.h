/* Writes HTML safely, and writes the header and footer that every page shares. */
#pragma once

#include "util/text.h"

/* Works like printf, but escapes every %s, so only the format can hold markup. It knows only %s,
 * %u, %% and %g. Here %g is a number with at most two decimals. */
void html(Buffer *out, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds text, and marks each command in backquotes as code. */
void html_prose(Buffer *out, const char *text);

/* Returns a text such as "1,234". */
ShortText html_number(uint64_t number);
/* Adds a count, or a dash if the count is negative, which means unknown. */
void html_count(Buffer *out, int64_t count);
/* These two return "2026-12-21" and "2026-12-21 04:59", in UTC. */
ShortText html_date(int64_t time);
ShortText html_minute(int64_t time);
/* Adds a text such as "3 h ago", with the exact time as its tooltip. */
void html_ago(Buffer *out, int64_t time, int64_t now);

typedef struct {
    /* The relative path to the first page. Links are relative so that they work behind a proxy. */
    const char *root;
    const char *host;
    bool simulated;
    int64_t now;
} Frame;

void html_begin(Buffer *out, const Frame *frame, const char *title);
void html_end(Buffer *out, const Frame *frame);
