#include "host/raid/advice.h"

#include <errno.h>
#include <string.h>

#include "host/raid/megaraid.h"
#include "util/log.h"

#define SET_IT "set \"megaraid = yes\" under [daemon] in " CONFIG_FILE
#define COPY_IT "copy " PKGDATADIR "/megaraid.conf to /etc/systemd/system/defectd.service.d/"
#define RESTART "run: systemctl daemon-reload && systemctl restart defectd"

void megaraid_explain_opt_in(bool has_drop_in) {
    if (has_drop_in)
        log_line(LOG_WARNING, "the unit has the MegaRAID drop-in, but the setting is off, so the "
                              "members of arrays are not watched; " SET_IT " and " RESTART);
    else
        log_line(LOG_NOTICE,
                 "this machine has a MegaRAID or PERC controller, which hides the "
                 "members of its arrays; to watch them, " SET_IT ", " COPY_IT " and " RESTART);
}

static const char *missing_permission(int error) {
    switch (-error) {
    case EACCES:
        return "defectd lacks CAP_SYS_ADMIN";
    case EPERM:
        return "the device policy forbids opening " MEGARAID_NODE;
    case ENOENT:
        return "defectd may not create " MEGARAID_NODE;
    default:
        return NULL;
    }
}

void megaraid_explain_failure(uint32_t host, int error) {
    const char *missing = missing_permission(error);
    if (missing)
        log_line(LOG_WARNING,
                 "megaraid = yes is set, but %s, so the disks behind controller %u are not "
                 "watched; start defectd as root or, for the service, " COPY_IT " and " RESTART,
                 missing, host);
    else if (error == -ENXIO)
        log_line(LOG_WARNING,
                 "the megaraid_sas driver was loaded after defectd started, so the disks behind "
                 "controller %u are not watched; restart defectd",
                 host);
    else
        log_line(LOG_WARNING,
                 "MegaRAID controller %u does not list its disks (%s); those already found are "
                 "still watched",
                 host, strerror(-error));
}
