#include "host/privilege.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#define NOBODY 65534

/* This reads /etc/passwd itself, since a system user is always local. getpwnam() would load every
 * NSS module into the process for good, and could wait for a directory server. */
Account privilege_default_account(void) {
    Account account = {NOBODY, NOBODY};
    FILE *users = fopen("/etc/passwd", "re");
    for (const struct passwd *user = NULL; users && (user = fgetpwent(users));)
        if (strcmp(user->pw_name, "defectd") == 0 && user->pw_uid != 0)
            account = (Account){user->pw_uid, user->pw_gid};
    if (users)
        fclose(users);
    return account;
}

bool privilege_handed_admin(void) {
    return cap_get_ambient(CAP_SYS_ADMIN) > 0;
}

/* This needs CAP_SETPCAP, which the systemd service lacks, so failure is ignored. no_new_privs,
 * which keep_only() sets, still keeps the process from gaining what is left in its bounding set. */
static void empty_bounding_set(void) {
    for (cap_value_t capability = 0; capability < cap_max_bits(); capability++)
        cap_drop_bound(capability);
}

static int keep_only(const cap_value_t *wanted, size_t count) {
    cap_t held = cap_get_proc();
    cap_t kept = cap_init();
    for (size_t i = 0; held && kept && i < count; i++) {
        cap_flag_value_t permitted = CAP_CLEAR;
        cap_get_flag(held, wanted[i], CAP_PERMITTED, &permitted);
        cap_set_flag(kept, CAP_PERMITTED, 1, &wanted[i], permitted);
        cap_set_flag(kept, CAP_EFFECTIVE, 1, &wanted[i], permitted);
    }
    /* An empty inheritable set empties the ambient set too. Not being dumpable keeps other
     * processes of the same user, such as the alert command, from attaching. */
    bool done = held && kept && cap_set_proc(kept) == 0 &&
                prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
                prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) == 0;
    int r = done ? 0 : -errno;
    cap_free(held);
    cap_free(kept);
    return r;
}

int privilege_keep_for_broker(void) {
    static const cap_value_t wanted[] = {CAP_SYS_RAWIO, CAP_DAC_READ_SEARCH};
    empty_bounding_set();
    return keep_only(wanted, COUNT_OF(wanted));
}

int privilege_drop_all(Account account, Error *error) {
    empty_bounding_set();
    if (geteuid() == 0 &&
        (setgroups(0, NULL) < 0 || setresgid(account.gid, account.gid, account.gid) < 0 ||
         setresuid(account.uid, account.uid, account.uid) < 0))
        return error_set(error, -errno, "cannot give up root and become user %u: %s", account.uid,
                         strerror(errno));
    int r = keep_only(NULL, 0);
    return r < 0 ? error_set(error, r, "cannot give up capabilities: %s", strerror(-r)) : 0;
}
