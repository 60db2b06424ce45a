/* Advice marks its shell commands with backquotes. A view uses this to find them, so that it can
 * set each one apart and keep it on one line. The function is inline because defectctl uses it and
 * does not link the rules. */
#pragma once

#include <ctype.h>
#include <string.h>

/* Returns the length of the command that starts at `at` in `text`, with both backquotes, or 0 if
 * none starts there. A name may hold backquotes too. Inside a command they are quoted for the
 * shell, and are skipped. Outside one they seldom stand at the edges of words, as those of a
 * command must. */
static inline size_t command_length(const char *text, const char *at) {
    if (*at != '`' || (at > text && at[-1] != ' ') || !islower((unsigned char)at[1]))
        return 0;
    const char *next = at + 1;
    for (; next && *next && *next != '`'; next += next != NULL) {
        if (*next == '\\' && next[1])
            next++;
        else if (*next == '\'')
            next = strchr(next + 1, '\'');
    }
    bool closed = next && *next == '`' && next[-1] != ' ' && strchr(" .,;:)", next[1]);
    return closed ? (size_t)(next + 1 - at) : 0;
}
