/* Replays a capture, as a source of disks that give the recorded replies. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "ata/command.h"
#include "sim/capture/capture.h"
#include "util/file.h"

#define CAPTURE_FILE_MAX ((size_t)128 << 20)

typedef struct {
    Source source;
    Capture capture;
    _Atomic uint64_t uses;
} Replay;

/* Every poll plays the recording from its start. */
typedef struct {
    Transport transport;
    const RecordedDisk *disk;
    size_t next;
} ReplayTransport;

static bool same_command(const ScsiCommand *a, const ScsiCommand *b) {
    return memcmp(a->cdb, b->cdb, sizeof(a->cdb)) == 0 &&
           memcmp(a->out, b->out, sizeof(a->out)) == 0;
}

static ScsiCommand without_length(ScsiCommand command) {
    if (command.cdb[0] == OP_READ_DEFECT_DATA_12)
        memset(command.cdb + 6, 0, 4);
    else if (command.cdb_length == 10)
        memset(command.cdb + 7, 0, 2);
    return command;
}

/* Finds the recorded reply for a command, or returns NULL. It prefers the next exchange with
 * exactly this command, and then the last such exchange. Failing that, it takes the longest reply
 * to a command that differs only in its length, because later polls ask for other lengths than the
 * first did. */
static const Exchange *find_exchange(ReplayTransport *self, const ScsiCommand *command) {
    const Exchange *earlier = NULL;
    const Exchange *similar = NULL;
    ScsiCommand question = without_length(*command);
    for (size_t i = 0; i < self->disk->count; i++) {
        const Exchange *exchange = &self->disk->exchanges[i];
        ScsiCommand recorded = without_length(exchange->command);
        if (same_command(&exchange->command, command) && i >= self->next) {
            self->next = i + 1;
            return exchange;
        }
        if (same_command(&exchange->command, command))
            earlier = exchange;
        else if (same_command(&recorded, &question) &&
                 (!similar || exchange->reply.received >= similar->reply.received))
            similar = exchange;
    }
    return earlier ? earlier : similar;
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    const Exchange *exchange = find_exchange((ReplayTransport *)transport, command);
    if (!exchange) /* Reply with ILLEGAL REQUEST, INVALID FIELD IN CDB. */
        return (ScsiReply){
            .status = STATUS_CHECK_CONDITION, .sense = {0x72, 0x05, 0x24, 0x00}, .sense_length = 8};
    ScsiReply reply = exchange->reply;
    reply.received = MIN(reply.received, command->in_length);
    memset(data, 0, reply.received);
    if (exchange->data_length > 0)
        memcpy(data, exchange->data, MIN(exchange->data_length, reply.received));
    return reply;
}

static void close_transport(Transport *transport) {
    free(transport);
}

static Transport *open_path(Source *source, const Path *path) {
    ReplayTransport *self = xcalloc(1, sizeof(*self));
    *self = (ReplayTransport){
        {execute, close_transport}, &((Replay *)source)->capture.disks[path->node.number], 0};
    return &self->transport;
}

static int scan(Source *source, Path **paths, size_t *count) {
    const Capture *capture = &((Replay *)source)->capture;
    *count = capture->count;
    *paths = xcalloc(*count, sizeof(Path));
    for (size_t i = 0; i < *count; i++) {
        Path *path = &(*paths)[i];
        *path = (Path){.identity = capture->disks[i].identity,
                       .node = {.kind = NODE_SIMULATED, .number = (uint32_t)i},
                       .usb = capture->disks[i].usb};
        path->ata_page = capture->disks[i].count > 0 &&
                         capture->disks[i].exchanges[0].command.cdb[0] == OP_ATA_PASS_THROUGH_16;
        snprintf(path->device, sizeof(path->device), "replay%zu", i + 1);
    }
    return 0;
}

static bool never_suspended(Source *source, const Path *path) {
    (void)source, (void)path;
    return false;
}

/* A recording cannot be woken, so it pretends to be in constant use and is always read. */
static uint64_t io_count(Source *source, const Path *path) {
    (void)path;
    return ++((Replay *)source)->uses;
}

static void free_source(Source *source) {
    capture_free(&((Replay *)source)->capture);
    free(source);
}

Source *replay_new(Capture *capture) {
    Replay *replay = xcalloc(1, sizeof(Replay));
    replay->source = (Source){.scan = scan,
                              .suspended = never_suspended,
                              .io_count = io_count,
                              .open = open_path,
                              .free = free_source};
    replay->capture = *capture;
    *capture = (Capture){0};
    return &replay->source;
}

int replay_read(const char *path, Buffer *raw, Error *error) {
    return file_read_raw(path, CAPTURE_FILE_MAX, raw, error);
}

int replay_parse(const char *file_name, const Buffer *text, Source **source, Error *error) {
    Capture capture;
    Error cause;
    if (capture_decode(buffer_text(text), text->length, &capture, &cause) < 0)
        return error_set(error, -EBADMSG, "%s is not a capture: %.300s", file_name, cause.text);
    *source = replay_new(&capture);
    return 0;
}
