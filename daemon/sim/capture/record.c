#include <errno.h>
#include <pthread.h>
#include <scsi/sg_unaligned.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "ata/farm.h"
#include "ata/identify.h"
#include "ata/logs.h"
#include "ata/smart.h"
#include "scsi/inquiry.h"
#include "scsi/log_page.h"
#include "sim/capture/capture.h"
#include "util/text.h"

typedef struct {
    Source source;
    Source *inner;
    pthread_mutex_t lock;
    Capture capture;      /* with made-up identities */
    Identity *identities; /* the true ones, in the same order */
    size_t drives;
} Recorder;

typedef struct {
    Transport transport;
    Transport *inner;
    Recorder *recorder;
    size_t disk;
} RecordingTransport;

static uint64_t made_up_name(size_t disk) {
    return UINT64_C(0x5000000000000001) + disk;
}

/* Finds or adds the logical unit. Two of one drive keep sharing a serial. Needs the lock. */
static size_t recorded_disk(Recorder *recorder, const Path *path) {
    size_t index = 0;
    size_t drive = recorder->drives + 1;
    RecordedDisk disk = {.identity = path->identity, .usb = path->usb};
    if (disk.identity.serial[0])
        snprintf(disk.identity.serial, sizeof(disk.identity.serial), "CAPTURE%zu", drive);
    for (; index < recorder->capture.count; index++) {
        if (!identity_same_drive(&recorder->identities[index], &path->identity))
            continue;
        if (strcmp(recorder->identities[index].wwid, path->identity.wwid) == 0)
            return index;
        drive = recorder->drives;
        TEXT_COPY(disk.identity.serial, recorder->capture.disks[index].identity.serial);
    }
    recorder->drives = drive;
    if (disk.identity.wwid[0])
        snprintf(disk.identity.wwid, sizeof(disk.identity.wwid), "naa.%016llx",
                 (unsigned long long)made_up_name(index));
    size_t known = index;
    ARRAY_PUSH(recorder->identities, known, path->identity);
    ARRAY_PUSH(recorder->capture.disks, recorder->capture.count, disk);
    return index;
}

/* The pages that defectd asks INQUIRY for are nothing but names, so they are written anew. */
static size_t rewrite_vpd(uint8_t page, size_t disk, const Identity *made_up, uint8_t *data) {
    static const uint8_t naa_descriptor[] = {0x01, 0x03, 0x00, 0x08};
    size_t length = page == VPD_SERIAL ? strlen(made_up->serial) : sizeof(naa_descriptor) + 8;
    memcpy(data, (uint8_t[]){0, page, 0, (uint8_t)length}, 4);
    if (page == VPD_SERIAL) {
        memcpy(data + 4, made_up->serial, length);
    } else {
        memcpy(data + 4, naa_descriptor, sizeof(naa_descriptor));
        sg_put_unaligned_be64(made_up_name(disk), data + 8);
    }
    return 4 + length;
}

static void blot_out(uint8_t *data, size_t length, const void *secret, size_t secret_length) {
    const size_t shortest = 6; /* anything shorter would match by chance, and spoil a list */
    for (uint8_t *found = NULL;
         secret_length >= shortest && (found = memmem(data, length, secret, secret_length));) {
        memset(found, '#', secret_length);
        length -= (size_t)(found + secret_length - data);
        data = found + secret_length;
    }
}

/* Firmware and drivers can leave pieces of earlier replies anywhere. */
static void blot_out_identity(uint8_t *data, size_t length, const Identity *identity) {
    blot_out(data, length, identity->serial, strlen(identity->serial));
    blot_out(data, length, identity->serial, MIN(strlen(identity->serial), 8));
    char swapped[sizeof(identity->serial)] = ""; /* as ATA keeps text, from an even or odd offset */
    for (size_t start = 0; start < 2; start++) {
        size_t pairs = (MAX(strlen(identity->serial), start) - start) / 2;
        swab(identity->serial + start, swapped, (ssize_t)(2 * pairs));
        blot_out(data, length, swapped, 2 * pairs);
    }
    uint8_t name[8];
    char first_half[2 * sizeof(name) + 1];
    if (sscanf(identity->wwid, "%*3[naeui].%16[0-9a-f]", first_half) == 1) {
        sg_put_unaligned_be64(strtoull(first_half, NULL, 16), name);
        blot_out(data, length, name, sizeof(name) - 1); /* its ports differ in the last byte */
    }
}

static bool is_ata(const ScsiCommand *command, AtaCommand which) {
    return memcmp(command->cdb, ata_command(which).cdb, sizeof(command->cdb)) == 0;
}

/* `data` has room for a sector. */
static void redact_ata(const ScsiCommand *command, const Identity *made_up, uint8_t *data,
                       size_t length) {
    unsigned first_sector = 0;
    if (ata_reads_log(command, LOG_FARM, &first_sector))
        farm_redact(data, first_sector, length);
    else if (is_ata(command, ATA_IDENTIFY_DEVICE))
        identify_redact(data, made_up->serial);
    else if (is_ata(command, ATA_SMART_DATA) || is_ata(command, ATA_SMART_THRESHOLDS))
        smart_redact(data);
    else if (ata_reads_log(command, LOG_IDENTIFY_DATA, &first_sector))
        capabilities_redact(data);
}

static void keep_reply(const RecordingTransport *self, Exchange *exchange, const uint8_t *data) {
    const Identity *truth = &self->recorder->identities[self->disk];
    const Identity *made_up = &self->recorder->capture.disks[self->disk].identity;
    const uint8_t *cdb = exchange->command.cdb;
    size_t length = exchange->reply.error ? 0 : exchange->reply.received;
    uint8_t *copy = xcalloc(MAX(length, ATA_SECTOR), 1);
    memcpy(copy, data, length);
    if (cdb[0] == OP_INQUIRY && length > 0) {
        length = rewrite_vpd(cdb[2], self->disk, made_up, copy);
        exchange->reply.received = (uint32_t)length;
    } else {
        if (cdb[0] == OP_LOG_SENSE && (cdb[2] & 0x3f) == log_page_codes[PAGE_FARM].page)
            log_farm_redact(copy, length);
        redact_ata(&exchange->command, made_up, copy, length);
        blot_out_identity(copy, length, truth);
    }
    blot_out_identity(exchange->reply.sense, sizeof(exchange->reply.sense), truth);
    while (length > 0 && copy[length - 1] == 0)
        length--;
    exchange->data = copy;
    exchange->data_length = length;
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    RecordingTransport *self = (RecordingTransport *)transport;
    Recorder *recorder = self->recorder;
    /* Noted first, so that a command that never returns is in the file. */
    pthread_mutex_lock(&recorder->lock);
    RecordedDisk *disk = &recorder->capture.disks[self->disk];
    size_t index = disk->count;
    ARRAY_PUSH(disk->exchanges, disk->count,
               (Exchange){.command = *command, .reply.error = -ETIMEDOUT});
    pthread_mutex_unlock(&recorder->lock);

    ScsiReply reply = self->inner->execute(self->inner, command, data);

    pthread_mutex_lock(&recorder->lock);
    Exchange *exchange = &recorder->capture.disks[self->disk].exchanges[index];
    exchange->reply = reply;
    keep_reply(self, exchange, data);
    pthread_mutex_unlock(&recorder->lock);
    return reply;
}

static void close_transport(Transport *transport) {
    RecordingTransport *self = (RecordingTransport *)transport;
    self->inner->close(self->inner);
    free(self);
}

static Transport *open_path(Source *source, const Path *path) {
    Recorder *recorder = (Recorder *)source;
    RecordingTransport *self = xcalloc(1, sizeof(*self));
    *self = (RecordingTransport){
        {execute, close_transport}, recorder->inner->open(recorder->inner, path), recorder, 0};
    pthread_mutex_lock(&recorder->lock);
    self->disk = recorded_disk(recorder, path);
    pthread_mutex_unlock(&recorder->lock);
    return &self->transport;
}

static Source *inner_of(Source *source) {
    return ((Recorder *)source)->inner;
}

static int scan(Source *source, Path **paths, size_t *count) {
    return inner_of(source)->scan(inner_of(source), paths, count);
}

static bool suspended(Source *source, const Path *path) {
    return inner_of(source)->suspended(inner_of(source), path);
}

static uint64_t io_count(Source *source, const Path *path) {
    return inner_of(source)->io_count(inner_of(source), path);
}

static bool searching(Source *source) {
    return source_is_searching(inner_of(source));
}

static void pass_on_change(void *owner) {
    Source *source = owner;
    source->changed(source->owner);
}

static void free_source(Source *source) {
    Recorder *recorder = (Recorder *)source;
    recorder->inner->free(recorder->inner);
    capture_free(&recorder->capture);
    free(recorder->identities);
    free(recorder);
}

Source *recorder_new(Source *inner) {
    Recorder *recorder = xcalloc(1, sizeof(Recorder));
    recorder->source = (Source){.scan = scan,
                                .suspended = suspended,
                                .io_count = io_count,
                                .open = open_path,
                                .searching = searching,
                                .free = free_source};
    recorder->inner = inner;
    pthread_mutex_init(&recorder->lock, NULL);
    inner->changed = pass_on_change;
    inner->owner = recorder;
    return &recorder->source;
}

size_t recorder_write(Source *source, Buffer *text) {
    Recorder *recorder = (Recorder *)source;
    pthread_mutex_lock(&recorder->lock);
    capture_encode(text, &recorder->capture);
    size_t count = recorder->drives;
    pthread_mutex_unlock(&recorder->lock);
    return count;
}
