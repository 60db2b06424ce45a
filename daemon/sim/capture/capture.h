/* A recording of the commands and replies of one poll: a user's odd drive as a file that can go
 * into a bug report, and be run as a disk. docs/reference/hardware.md describes it. */
#pragma once

#include "scsi/transport.h"
#include "util/buffer.h"

typedef struct {
    ScsiCommand command;
    ScsiReply reply;
    uint8_t *data; /* the received bytes, without the zeros at their end */
    size_t data_length;
} Exchange;

typedef struct {
    Identity identity;
    bool usb;
    Exchange *exchanges;
    size_t count;
} RecordedDisk;

typedef struct {
    RecordedDisk *disks;
    size_t count;
} Capture;

/* file.c: a capture as JSON. */
void capture_encode(Buffer *text, const Capture *capture);
int capture_decode(const char *text, size_t length, Capture *capture, Error *error);
void capture_free(Capture *capture);

/* record.c: a source that is `inner`, which it takes, and remembers all that passes through. */
Source *recorder_new(Source *inner);
/* Encodes what there is so far, with serials and WWNs replaced. Returns the number of disks. */
size_t recorder_write(Source *source, Buffer *text);

/* replay.c: a source that answers as the recorded disks did. It takes what `capture` holds. */
Source *replay_new(Capture *capture);
/* As file_read_raw(), with the limit for a capture. */
int replay_read(const char *path, Buffer *raw, Error *error);
int replay_parse(const char *file_name, const Buffer *text, Source **source, Error *error);
