/* A capture records the commands and replies of one poll of each disk. A user can attach it to a
 * bug report, and a developer can then replay the drive without having it.
 * docs/reference/hardware.md describes it. */
#pragma once

#include "scsi/transport.h"
#include "util/buffer.h"

typedef struct {
    ScsiCommand command;
    ScsiReply reply;
    uint8_t *data; /* The received bytes, without any zeros at their end. */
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

/* file.c converts a capture to and from JSON. */
void capture_encode(Buffer *text, const Capture *capture);
int capture_decode(const char *text, size_t length, Capture *capture, Error *error);
void capture_free(Capture *capture);

/* record.c: returns a source that passes everything on to `inner`, and records each command and
 * reply. It takes ownership of `inner`. */
Source *recorder_new(Source *inner);
/* Encodes what has been recorded so far, with serials and WWNs replaced. Returns the number of
 * drives. */
size_t recorder_write(Source *source, Buffer *text);

/* replay.c: returns a source that answers as the recorded disks did. It takes ownership of the
 * contents of `capture`. */
Source *replay_new(Capture *capture);
/* Like file_read_raw(), with the size limit for a capture. */
int replay_read(const char *path, Buffer *raw, Error *error);
int replay_parse(const char *file_name, const Buffer *text, Source **source, Error *error);
