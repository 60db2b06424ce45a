#include "host/raid/advice.h"

#include <string.h>

#include "util/log.h"

/* Each of the first two takes the controller's name. */
#define SET_IT "set \"%s = yes\" under [daemon] in " CONFIG_FILE
#define COPY_IT "copy " PKGDATADIR "/%s.conf to /etc/systemd/system/defectd.service.d/"
#define RESTART "run: systemctl daemon-reload && systemctl restart defectd"

void raid_explain_opt_in(const RaidController *controller, bool has_drop_in) {
    if (has_drop_in)
        log_line(LOG_WARNING,
                 "the unit has the %s drop-in, but the setting is off, so the members of arrays "
                 "are not watched; " SET_IT " and " RESTART,
                 controller->title, controller->name);
    else
        log_line(LOG_NOTICE,
                 "this machine has a %s controller, which hides the members of its arrays; to "
                 "watch them, " SET_IT ", " COPY_IT " and " RESTART,
                 controller->products, controller->name, controller->name);
}

/* For the caller to free; NULL for any other kind of error. */
static char *missing_permission(const RaidController *controller, int error) {
    switch (-error) {
    case EACCES:
        return xstrdup("defectd lacks CAP_SYS_ADMIN");
    case EPERM:
        return xasprintf("the device policy forbids opening %s", controller->node);
    case ENOENT:
        return xasprintf("defectd may not create %s", controller->node);
    default:
        return NULL;
    }
}

void raid_explain_failure(const RaidController *controller, uint32_t host, int error) {
    AUTO_FREE char *missing = missing_permission(controller, error);
    if (missing)
        log_line(LOG_WARNING,
                 "%s = yes is set, but %s, so the disks behind controller %u are not watched; "
                 "start defectd as root or, for the service, " COPY_IT " and " RESTART,
                 controller->name, missing, host, controller->name);
    else if (error == -ENXIO)
        log_line(LOG_WARNING,
                 "the %s driver was loaded after defectd started, so the disks behind controller "
                 "%u are not watched; restart defectd",
                 controller->drivers[0].name, host);
    else
        log_line(LOG_WARNING,
                 "%s controller %u does not list its disks (%s); those already found are still "
                 "watched",
                 controller->title, host, strerror(-error));
}
