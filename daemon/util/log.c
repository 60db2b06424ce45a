/* This file speaks the journal's native protocol itself, with one KEY=value line for each field.
 * sd_journal_send() will not do: it waits for ever on a full journal, and leaves no proof that an
 * entry was sent (see store/sent_mark.h). */
#include "util/log.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "util/file.h"
#include "util/text.h"

static struct {
    int journal;
    bool to_stderr;
    bool simulated;
    /* The last entry timed out on a full journal, so the next one does not wait. */
    atomic_bool stalled;
} output = {.journal = -1, .to_stderr = true};

static bool stderr_is_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (!stream || fstat(STDERR_FILENO, &status) < 0)
        return false;
    AUTO_FREE char *ours = xasprintf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

void log_open(LogTarget target, bool simulated) {
    if (target == LOG_TARGET_AUTO && stderr_is_journal())
        target = LOG_TARGET_JOURNAL;
    output.simulated = simulated;
    output.to_stderr = target != LOG_TARGET_JOURNAL;
    if (target == LOG_TARGET_JOURNAL || (target == LOG_TARGET_AUTO && !simulated)) {
        output.journal = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        struct timeval timeout = {.tv_sec = 1};
        setsockopt(output.journal, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
    }
}

static void add_message(Buffer *text, const LogEntry *entry) {
    buffer_add(text, output.simulated ? "[simulated] " : "");
    text_add_printable(text, entry->message);
    buffer_add_char(text, '\n');
}

static int send_to_journal(const LogEntry *entry, struct mmsghdr *outgoing) {
    AUTO_BUFFER Buffer text = {0};
    buffer_printf(&text, "PRIORITY=%d\nSYSLOG_FACILITY=%d\nSYSLOG_IDENTIFIER=defectd\n%s",
                  entry->priority, LOG_FAC(LOG_DAEMON),
                  output.simulated ? "DEFECTD_SIMULATED=1\n" : "");
    for (char *const *field = entry->fields; field && *field; field++) {
        text_add_printable(&text, *field);
        buffer_add_char(&text, '\n');
    }
    buffer_add(&text, "MESSAGE=");
    add_message(&text, entry);

    struct sockaddr_un address = {AF_UNIX, "/run/systemd/journal/socket"};
    struct iovec vector = {text.data, text.length};
    outgoing->msg_hdr = (struct msghdr){
        .msg_name = &address, .msg_namelen = sizeof(address), .msg_iov = &vector, .msg_iovlen = 1};
    int flags = MSG_NOSIGNAL | (output.stalled ? MSG_DONTWAIT : 0);
    int r = TEMP_FAILURE_RETRY(sendmmsg(output.journal, outgoing, 1, flags)) < 0 ? -errno : 0;
    output.stalled = r == -EAGAIN;
    outgoing->msg_hdr = (struct msghdr){0};
    return r;
}

bool log_entry(const LogEntry *entry, struct mmsghdr *outgoing) {
    int r = output.journal >= 0 ? send_to_journal(entry, outgoing) : -ENOENT;
    if (r == -EAGAIN)
        return false;
    if (r < 0 || output.to_stderr) {
        AUTO_BUFFER Buffer line = {0};
        if (entry->when)
            buffer_printf(&line, "%s ", entry->when);
        add_message(&line, entry);
        file_write_all(STDERR_FILENO, line.data, line.length);
        outgoing->msg_len = 1;
    }
    return true;
}

void log_line(int priority, const char *format, ...) {
    AUTO_BUFFER Buffer message = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&message, format, arguments);
    va_end(arguments);
    struct mmsghdr outgoing = {0};
    log_entry(&(LogEntry){.priority = priority, .message = buffer_text(&message)}, &outgoing);
}
