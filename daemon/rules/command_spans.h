/* Finds the commands of rules/commands.h in a text, so that a view can keep each one whole. All of
 * it is in this header, since defectctl links no rules. */
#pragma once

#include <ctype.h>
#include <string.h>

/* The length of the command that starts at `at` in `text`, with both backquotes, or 0 if none does.
 * A name may hold backquotes too: within a command it is quoted for the shell, and elsewhere its
 * backquotes seldom stand where those of a command do. */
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
