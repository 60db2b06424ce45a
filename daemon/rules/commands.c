#include "rules/commands.h"

#include <string.h>

#define NEEDS_NO_QUOTES "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._/:+-"

/* Adds a space and one word for a POSIX shell. */
static void add_word(Buffer *text, const char *prefix, const char *name, const char *suffix) {
    AUTO_FREE char *word = xasprintf("%s%s%s", prefix, name, suffix);
    buffer_add(text, word[0] == '-' ? " -- " : " ");
    if (word[0] && !word[strspn(word, NEEDS_NO_QUOTES)]) {
        buffer_add(text, word);
        return;
    }
    buffer_add_char(text, '\'');
    for (const char *next = word; *next; next++)
        buffer_add(text, *next == '\'' ? "'\\''" : (char[]){*next, '\0'});
    buffer_add_char(text, '\'');
}

static const char *detail_or(const DiskUser *user, const char *placeholder) {
    return user->detail[0] ? user->detail : placeholder;
}

void command_add_repair(Buffer *text, const DiskUser *user) {
    if (user->kind == USER_MD) {
        buffer_add(text, "`echo repair >");
        add_word(text, "/sys/block/", user->name, "/md/sync_action");
    } else if (user->kind == USER_ZFS) {
        buffer_add(text, "`zpool scrub");
        add_word(text, "", user->name, "");
    } else {
        buffer_add(text, "`btrfs scrub start");
        add_word(text, "", detail_or(user, "MOUNTPOINT"), "");
    }
    buffer_add_char(text, '`');
}

void command_add_md_replace(Buffer *text, const DiskUser *user) {
    buffer_add(text, "`mdadm");
    add_word(text, "/dev/", user->name, "");
    buffer_add(text, " --replace");
    add_word(text, "/dev/", detail_or(user, "MEMBER"), "");
    buffer_add_char(text, '`');
}

void command_add_md_examine(Buffer *text, const DiskUser *user) {
    buffer_add(text, "`mdadm --examine");
    add_word(text, "/dev/", detail_or(user, "MEMBER"), "");
    buffer_add_char(text, '`');
}

void command_add_zpool_offline(Buffer *text, const DiskUser *user) {
    buffer_add(text, "`zpool offline");
    add_word(text, "", user->name, "");
    AUTO_FREE char *members = xstrdup(detail_or(user, "DEVICE"));
    for (char *rest = members, *member = NULL; (member = strsep(&rest, " "));)
        add_word(text, "", member, "");
    buffer_add_char(text, '`');
}
