/* What a disk, or a broken-into main process, can send. */
#include <errno.h>
#include <scsi/sg_unaligned.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../unit/forbidden.h"
#include "fuzz.h"
#include "host/broker_wire.h"
#include "rig.h"
#include "scsi/defect_list.h"
#include "scsi/element_status.h"
#include "scsi/inquiry.h"
#include "scsi/log_page.h"
#include "scsi/mode_page.h"
#include "scsi/sense.h"
#include "util/file.h"

/* A disk whose replies are the input: for each a kind, a length and that many bytes. */
typedef struct {
    Source source;
    Transport transport;
    const uint8_t *next;
    size_t left;
    const uint8_t *last; /* the reply before, which one kind repeats */
} Script;

static Script script;

static size_t take(uint8_t *target, size_t room, const uint8_t *reply, const uint8_t *end) {
    size_t length = MIN(MIN((size_t)reply[1], (size_t)(end - reply - 2)), room);
    memcpy(target, reply + 2, length);
    return length;
}

static ScsiReply scripted_reply(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    static const int errors[] = {EPERM, EACCES, ENODEV, ETIMEDOUT, EMSGSIZE, EBUSY, EIO, EPIPE};
    enum {
        REPEAT = 0x80,
        PADDED = 0x40,
        SENSE = 0x20,
        FAILURE = 0x10,
        RECOVERED = 0x08
    };
    (void)transport;
    REQUIRE(!command_is_forbidden(command));
    if (script.left < 2)
        return (ScsiReply){.error = -ENODEV};
    const uint8_t *end = script.next + script.left;
    bool repeat = script.next[0] & REPEAT && script.last;
    const uint8_t *text = repeat ? script.last : script.next;
    size_t used = repeat ? 1 : MIN(2U + text[1], script.left);
    script.last = text;
    script.next += used;
    script.left -= used;

    if (text[0] & FAILURE)
        return (ScsiReply){.error = -errors[text[0] & 7]};
    ScsiReply reply = {0};
    if (text[0] & SENSE) {
        reply.status = text[0] & 1 ? STATUS_BUSY : STATUS_CHECK_CONDITION;
        reply.sense_length = (uint8_t)take(reply.sense, sizeof(reply.sense), text, end);
        return reply;
    }
    if (text[0] & RECOVERED)
        reply = (ScsiReply){.status = STATUS_CHECK_CONDITION,
                            .sense = {0x72, 0x01, text[0] & 1 ? 0x1f : 0x1c},
                            .sense_length = 8};
    size_t padded = text[0] & PADDED ? MIN(command->in_length, text[0] & 4 ? 70000U : 600U) : 0;
    memset(data, text[0] & 2 ? 0x11 : 0, padded);
    size_t length = take(data, command->in_length, text, end);
    reply.received = (uint32_t)MAX(padded, length);
    return reply;
}

static void close_nothing(Transport *transport) {
    (void)transport;
}

static int scan_one(Source *source, Path **paths, size_t *count) {
    (void)source;
    Path path = {.identity = {.wwid = "t10.fuzz", .vendor = "SEAGATE"}, .device = "sda"};
    *paths = xmemdup(&path, *count = 1, sizeof(Path));
    return 0;
}

static bool awake(Source *source, const Path *path) {
    (void)source, (void)path;
    return false;
}

static uint64_t always_used(Source *source, const Path *path) {
    (void)source, (void)path;
    return script.left;
}

static Transport *open_script(Source *source, const Path *path) {
    (void)source, (void)path;
    return &script.transport;
}

static void free_nothing(Source *source) {
    (void)source;
}

void fuzz_replies(const uint8_t *data, size_t size) {
    Identity identity = {0};
    Geometry geometry = {0};
    uint32_t seconds = 0;
    uint64_t address = 0;
    inquiry_decode_standard(data, size, &identity);
    inquiry_decode_serial(data, size, &identity);
    inquiry_decode_wwid(data, size, &identity);
    char id[DISK_ID_SIZE];
    identity_make_id(&identity, (unsigned)size % 3, id);
    REQUIRE(identity_valid_id(id));
    mode_decode_geometry(data, size, &geometry);
    mode_decode_standby_timer(data, size, &seconds);
    REQUIRE(mode_decode_capacity(data, size) >= 0 && capacity_decode(data, size) >= 0);
    translate_decode(data, size, FORMAT_LONG_BLOCK, FORMAT_PHYSICAL_SECTOR, &address);

    script = (Script){.source = {.scan = scan_one,
                                 .suspended = awake,
                                 .io_count = always_used,
                                 .open = open_script,
                                 .free = free_nothing},
                      .transport = {scripted_reply, close_nothing},
                      .next = data,
                      .left = size};
    Rig rig;
    rig_start(&rig, &script.source);
    for (int polls = 0; polls < 6 && script.left >= 2; polls++)
        rig_poll(&rig);
    rig_stop(&rig);
}

void fuzz_sense(const uint8_t *data, size_t size) {
    char text[200];
    Sense sense = sense_decode(data, size);
    power_outcome(sense);
    sense_describe(sense, text, sizeof(text));

    ScsiReply reply = {.status = STATUS_CHECK_CONDITION,
                       .sense_length = (uint8_t)MIN(size, sizeof(reply.sense))};
    memcpy(reply.sense, data, reply.sense_length);
    reply_describe(&reply, text, sizeof(text));
    REQUIRE(reply_outcome(&reply) != OUTCOME_DONE || sense.key == KEY_RECOVERED_ERROR);
    for (const char *character = text; *character; character++)
        REQUIRE(*character >= ' ' && *character <= '~');
}

void fuzz_log_pages(const uint8_t *data, size_t size) {
    DriveReport report = report_unknown();
    log_supported_pages(data, size);
    for (unsigned page = 0; page < PAGE_COUNT; page++) {
        log_page_length(data, size, log_page_codes[page]);
        log_page_decode((LogPage)page, data, size, &report);
    }
    log_self_tests_decode(data, size, log_scan_minutes(data, size), &report);
    REQUIRE(report.facts.link_errors >= UNKNOWN && report.facts.power_on_minutes >= UNKNOWN);
    for (size_t i = 1; i < report.weak.listed; i++)
        REQUIRE(report.weak.blocks[i - 1].block < report.weak.blocks[i].block);
    for (size_t i = 1; i < report.pending_listed; i++)
        REQUIRE(report.pending[i - 1].block < report.pending[i].block);
    REQUIRE(element_status_decode(data, size, sg_get_unaligned_be32, &report) ==
            (report.element_count > 0));
    REQUIRE(report.element_count <= ELEMENTS_MAX);
    for (size_t i = 1; i < report.element_count; i++)
        REQUIRE(report.elements[i - 1].id < report.elements[i].id);
    report_free(&report);
    AUTO_FREE uint8_t *copy = xmemdup(data, size, 1);
    log_farm_redact(copy, size);
    memcpy(copy, data, size);
    log_ports_redact(copy, size);
}

static ScsiReply checked_reply(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    (void)transport;
    REQUIRE(!command_is_forbidden(command));
    if (command->in_length > 0)
        data[command->in_length - 1] = 1;
    return (ScsiReply){.received = MIN(command->in_length, 64)};
}

static Transport *open_checked(Node node, int *error) {
    static Transport transport = {checked_reply, close_nothing};
    *error = -ENODEV;
    return node.kind == NODE_SG ? &transport : NULL;
}

void fuzz_broker(const uint8_t *data, size_t size) {
    int pair[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
    /* Few enough requests that their replies fit in the socket unread. */
    REQUIRE(file_write_all(pair[0], data, MIN(size, 32 * sizeof(BrokerRequest))) == 0);
    shutdown(pair[0], SHUT_WR);
    broker_serve_channel(pair[1], open_checked);
    close(pair[0]);
    close(pair[1]);
}
