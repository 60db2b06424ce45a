#include "publish/journal.h"

#include <inttypes.h>

#include "rules/assessment_status.h"
#include "rules/events.h"
#include "rules/rules.h"
#include "util/log.h"
#include "util/text.h"

/* The message ids are a public interface. systemd/defectd.catalog lists them too. */
static const struct {
    const char *message_id;
    int priority;
} kinds[EVENT_COUNT] = {
    [EVENT_BASELINE] = {"a51cf1fdc2184f06a3c541fb319e4768", LOG_INFO},
    [EVENT_GROWTH] = {"47ebe7fc95a3414db3b91c0e97c354a0", LOG_WARNING},
    [EVENT_ALERT] = {"f5c1ed9ef37a49daa528d97576e11e65", LOG_WARNING},
    [EVENT_RESOLVED] = {"fec2d1e32b994608bc4c9400549547c5", LOG_NOTICE},
    [EVENT_RESET] = {"00c1224445ea4e3595369ba30e712a94", LOG_NOTICE},
    [EVENT_MISSING] = {"9c2d468478034064bb6dd73f49f9e579", LOG_NOTICE},
    [EVENT_UNREADABLE] = {"9213b5338787417d98d479eec0d00db4", LOG_ERR},
    [EVENT_UNSUPPORTED] = {"504267c6cb3b48129b35008e10535bd7", LOG_INFO},
    [EVENT_ACKNOWLEDGED] = {"9e42e14b79114d40bfd334015f44be84", LOG_INFO},
    [EVENT_STORAGE] = {"a09a3a626ead4492b8d4f5a64653a570", LOG_ERR},
    [EVENT_TEST] = {"bdd4e70397ea4ad8bf87ab5f66fcbc03", LOG_WARNING},
    [EVENT_VERDICT] = {"6f3c0b7d58e24a1f9d47c2a81e5b93d0", LOG_NOTICE},
};

/* Adds a text such as "nas1, slot 2, serial Z1Z0AAAA (sdc, SEAGATE ST4000NM0023)". The order is
 * that in which someone finds the disk: the host, the bay, and then the label. */
static void add_whereabouts(Buffer *text, const Disk *disk) {
    const DiskRecord *record = &disk->record;
    const Identity *identity = &record->identity;
    buffer_printf(text, "%s, ", text_host_name().text);
    disk_add_bay(text, disk);
    buffer_printf(text, "%s%s %s (%s, %s %s)", record->location.slot[0] ? ", " : "",
                  identity->serial[0] ? "serial" : "id", identity_label(identity, record->id),
                  record->location.device, identity->vendor, identity->model);
}

char *event_message(const Disk *disk, const Event *event) {
    Buffer message = {0};
    if (event->kind == EVENT_VERDICT)
        add_whereabouts(&message, disk);
    else
        disk_add_name(&message, disk);
    AUTO_FREE char *text = event_text(disk, event);
    buffer_printf(&message, ": %s", text);
    return buffer_take(&message);
}

static void add_text(Words *fields, const char *name, const char *value) {
    if (*value)
        words_add(fields, xasprintf("DEFECTD_%s=%s", name, value));
}

static void add_number(Words *fields, const char *name, int64_t value) {
    if (value != UNKNOWN)
        words_add(fields, xasprintf("DEFECTD_%s=%" PRId64, name, value));
}

/* Spaces within a name are escaped, so that a script can split the list at spaces. */
static void add_users(Buffer *text, const Usage *usage) {
    for (size_t i = 0; i < usage->count; i++) {
        buffer_printf(text, "%s%s:", i ? " " : "", user_kind_names[usage->users[i].kind]);
        for (const char *next = usage->users[i].name; *next; next++)
            buffer_add(text, *next == ' ' ? "\\x20" : (char[]){*next, '\0'});
    }
}

void event_add_fields(Words *fields, const Disk *disk, const Event *event) {
    const DiskRecord *record = &disk->record;
    add_text(fields, "EVENT", event_names[event->kind]);
    add_number(fields, "NUMBER", (int64_t)event->number);
    add_text(fields, "HOST", text_host_name().text);
    add_text(fields, "DISK", record->id);
    add_text(fields, "DEVICE", record->location.device);
    add_text(fields, "VENDOR", record->identity.vendor);
    add_text(fields, "MODEL", record->identity.model);
    words_add(fields, xasprintf("DEFECTD_SERIAL=%s", record->identity.serial));
    add_text(fields, "ENCLOSURE", record->location.enclosure);
    add_text(fields, "SLOT", record->location.slot);
    AUTO_BUFFER Buffer users = {0};
    add_users(&users, &record->usage);
    add_text(fields, "USED_BY", buffer_text(&users));
    add_text(fields, "RULE", event->rule == UNKNOWN ? "" : rule_name((Rule)event->rule));
    add_text(fields, "SEVERITY", event->severity ? severity_names[event->severity] : "");
    add_number(fields, "HEAD", event->head);
    add_number(fields, "NEW", event->new_count);
    add_number(fields, "TOTAL", event->total);
    if (event->kind != EVENT_VERDICT)
        return;
    AUTO_BUFFER Buffer subject = {0};
    disk_add_subject(&subject, disk, text_host_name().text, event->status, event->headline);
    add_text(fields, "STATUS", status_names[event->status]);
    add_text(fields, "ACTION", event->action ? action_names[event->action] : "");
    add_text(fields, "SUBJECT", buffer_text(&subject));
}

static bool dated;

void journal_show_dates(bool show) {
    dated = show;
}

bool journal_event(const Disk *disk, const Event *event, struct mmsghdr *outgoing) {
    AUTO_WORDS Words fields = {0};
    words_add(&fields, xasprintf("MESSAGE_ID=%s", kinds[event->kind].message_id));
    event_add_fields(&fields, disk, event);
    AUTO_FREE char *message = event_message(disk, event);
    ShortText when = text_timestamp(event->time);
    int priority = event->severity == SEVERITY_CRITICAL ? LOG_CRIT
                   : event->severity                    ? LOG_WARNING
                                                        : kinds[event->kind].priority;
    return log_entry(&(LogEntry){priority, message, fields.items, dated ? when.text : NULL},
                     outgoing);
}

void journal_storage_problem(const char *id, const char *message) {
    AUTO_WORDS Words fields = {0};
    words_add(&fields, xasprintf("MESSAGE_ID=%s", kinds[EVENT_STORAGE].message_id));
    add_text(&fields, "EVENT", event_names[EVENT_STORAGE]);
    add_text(&fields, "DISK", id);
    struct mmsghdr outgoing = {0};
    log_entry(&(LogEntry){kinds[EVENT_STORAGE].priority, message, fields.items, NULL}, &outgoing);
}
