/* The shell commands that advice gives, each in backquotes. Names come from disks and users, so
 * they are quoted, and pasting a command is safe. defectd itself runs none of them. */
#pragma once

#include "model/usage.h"
#include "util/buffer.h"

/* True for the users that have a command to rewrite unreadable blocks from their other copies. */
static inline bool user_can_repair(const DiskUser *user) {
    return user->kind == USER_MD || user->kind == USER_ZFS || user->kind == USER_BTRFS;
}

void command_add_repair(Buffer *text, const DiskUser *user);
void command_add_md_replace(Buffer *text, const DiskUser *user);
void command_add_md_examine(Buffer *text, const DiskUser *user);
void command_add_zpool_offline(Buffer *text, const DiskUser *user);
