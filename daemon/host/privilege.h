/* Giving up privileges. Call these while the process has one thread: capabilities are per thread.
 */
#pragma once

#include <sys/types.h>

#include "util/base.h"

typedef struct {
    uid_t uid;
    gid_t gid;
} Account;

/* Whom a process started as root becomes: the user "defectd" if there is one, else nobody. */
Account privilege_default_account(void);

/* True if the process was handed CAP_SYS_ADMIN as a unit hands it, and not just by being root. */
bool privilege_handed_admin(void);

/* Keeps, of the capabilities that the process has, those needed to reach disks. */
int privilege_keep_for_broker(void);

/* Gives up every capability for good, and root for `account` if the process is root. */
int privilege_drop_all(Account account, Error *error);
