#include "host/raid/advice.h"

#include <string.h>

#include "util/log.h"

/* The three steps that turn a controller on. The %s in each of the first two is
 * RaidController.name. */
#define TURN_ON_SETTING "set \"%s = yes\" under [daemon] in " CONFIG_FILE
#define INSTALL_DROP_IN "copy " PKGDATADIR "/%s.conf to /etc/systemd/system/defectd.service.d/"
#define RESTART "run: systemctl daemon-reload && systemctl restart defectd"

void raid_explain_opt_in(const RaidController *controller, bool handed_admin) {
    if (handed_admin && controller->needs_admin)
        log_line(LOG_WARNING,
                 "the service has the %s drop-in, but the setting is off, so the disks in the "
                 "controller's arrays are not watched; " TURN_ON_SETTING " and " RESTART,
                 controller->title, controller->name);
    else
        log_line(LOG_NOTICE,
                 "this machine has a %s controller, which hides the disks in its arrays; to "
                 "watch them, " TURN_ON_SETTING ", " INSTALL_DROP_IN " and " RESTART,
                 controller->products, controller->name, controller->name);
}

/* Describes the missing permission that caused `error`, for the caller to free. Returns NULL if the
 * error has another cause. */
static char *missing_permission(const RaidController *controller, int error) {
    switch (-error) {
    case EACCES:
        return xasprintf("defectd lacks %s", controller->needs_admin
                                                 ? "CAP_SYS_ADMIN"
                                                 : "CAP_SYS_RAWIO or CAP_DAC_READ_SEARCH");
    case EPERM:
        return xasprintf("the device policy forbids defectd to open %s", controller->node);
    case ENOENT:
        return xasprintf("defectd is not allowed to create %s", controller->node);
    default:
        return NULL;
    }
}

static const char *cause_of(int error) {
    switch (-error) {
    case ENOMEDIUM:
        return "defectd asks it through a volume, and it has no volume that can be opened";
    case ENODEV:
        return "it is offline";
    case EBADMSG:
        return "defectd does not understand its reply";
    default:
        return strerror(-error);
    }
}

void raid_explain_failure(const RaidController *controller, uint32_t host, int error) {
    AUTO_FREE char *missing = missing_permission(controller, error);
    if (missing)
        log_line(LOG_WARNING,
                 "%s = yes is set, but %s, so the disks behind controller %u are not watched; "
                 "start defectd as root or, for the service, " INSTALL_DROP_IN " and " RESTART,
                 controller->name, missing, host, controller->name);
    else if (error == -ENXIO)
        log_line(LOG_WARNING,
                 "the %s driver was loaded after defectd started, so the disks behind controller "
                 "%u are not watched; restart defectd",
                 controller->drivers[0].name, host);
    else
        log_line(LOG_WARNING,
                 "%s controller %u does not list its disks (%s); the disks that were found earlier "
                 "are still watched",
                 controller->title, host, cause_of(error));
}

char *raid_why_hidden(const RaidController *controller, int error) {
    AUTO_FREE char *missing = missing_permission(controller, error);
    if (missing)
        return xasprintf("The disks behind this %s volume cannot be reached, since %s. To watch "
                         "them, " INSTALL_DROP_IN " and " RESTART,
                         controller->title, missing, controller->name);
    switch (-error) {
    case EPROTO:
        return xasprintf(
            "The %s controller hides the disks behind this volume. To watch them, " TURN_ON_SETTING
            ", " INSTALL_DROP_IN " and " RESTART,
            controller->title, controller->name, controller->name);
    case ENXIO:
        return xasprintf("The %s driver was loaded after defectd started. Restart defectd to watch "
                         "the disks behind this volume.",
                         controller->drivers[0].name);
    case EINPROGRESS:
        return xasprintf("The %s controller, or a disk behind it, has not answered yet. If this "
                         "continues, check the disks with the controller's own tool.",
                         controller->title);
    case ESRCH:
        return xasprintf("Some disks behind this %s controller cannot be read. defectd's log names "
                         "each of them and gives the cause.",
                         controller->title);
    case ENODATA:
        return xasprintf("The %s controller lists no SAS or SATA disk. Watch the disks behind this "
                         "volume with the controller's own tool.",
                         controller->title);
    default:
        return xasprintf("The %s controller does not list its disks (%s). defectd keeps asking. If "
                         "this continues, check the controller with its own tool.",
                         controller->title, cause_of(error));
    }
}
