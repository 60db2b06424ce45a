/* Drops the privileges that each of defectd's two processes does not need. Capabilities belong to
 * threads, so call these functions before the process starts a second thread. */
#pragma once

#include <sys/types.h>

#include "util/base.h"

typedef struct {
    uid_t uid;
    gid_t gid;
} Account;

/* Returns the account that a process started as root switches to: the user "defectd" if it exists,
 * or else nobody. */
Account privilege_default_account(void);

/* True if the process has CAP_SYS_ADMIN as an ambient capability, which is how a systemd unit
 * grants it. Merely being root does not count. */
bool privilege_handed_admin(void);

/* Drops every capability but the two that the broker needs to reach disks: CAP_SYS_RAWIO and
 * CAP_DAC_READ_SEARCH. Returns 0 or a negative errno. */
int privilege_keep_for_broker(void);

/* Drops every capability for good. If the process is root, it also switches to `account`. */
int privilege_drop_all(Account account, Error *error);
