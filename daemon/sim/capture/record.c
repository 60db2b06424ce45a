/* Records a capture. Serials and WWNs are replaced or masked in each reply as it is stored, so that
 * the file can be made public. */
#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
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
    Capture capture;      /* Its disks have made-up identities. */
    Identity *identities; /* The real identities, in the same order. */
    size_t drives;        /* The number of drives, each of which may have several logical units. */
} Recorder;

typedef struct {
    Transport transport;
    Transport *inner;
    Recorder *recorder;
    size_t disk;
} RecordingTransport;

#define FIRST_INVENTED_WWN UINT64_C(0x5000000000000001)

/* The identity to record when a different disk answers than the one that was asked. */
static const Identity other_disk = {.serial = "STRANGER", .wwid = "naa.5fffffffffffffff"};

/* Returns a made-up identity for a logical unit. The replay must group logical units into drives
 * just as the real machine did. So the units of one drive share their made-up serial, and share as
 * much of the made-up WWN as they do of the real one. The caller must hold the lock. */
static Identity invent_identity(Recorder *recorder, const Identity *real) {
    size_t index = recorder->capture.count;
    size_t first = 0; /* The index of the drive's first logical unit. */
    while (first < index && !identity_same_drive(&recorder->identities[first], real))
        first++;
    Identity invented = *real;
    if (first < index)
        TEXT_COPY(invented.serial, recorder->capture.disks[first].identity.serial);
    else if (real->serial[0])
        snprintf(invented.serial, sizeof(invented.serial), "CAPTURE%zu", recorder->drives + 1);
    recorder->drives += first == index;

    size_t twin = first;
    while (twin < index && !(identity_same_drive(&recorder->identities[twin], real) &&
                             strcmp(recorder->identities[twin].wwid, real->wwid) == 0))
        twin++;
    if (strncmp(real->wwid, "naa.6", 5) == 0)
        snprintf(invented.wwid, sizeof(invented.wwid), "naa.6%015zx%016zx", first + 1, twin + 1);
    else if (real->wwid[0])
        snprintf(invented.wwid, sizeof(invented.wwid), "naa.%016" PRIx64,
                 FIRST_INVENTED_WWN + twin);
    return invented;
}

/* Returns the index of the path's logical unit, and adds it if it is new. The caller must hold the
 * lock. */
static size_t recorded_disk(Recorder *recorder, const Path *path) {
    size_t index = 0;
    for (; index < recorder->capture.count; index++) {
        const Identity *known = &recorder->identities[index];
        if (identity_same_drive(known, &path->identity) && known->lun == path->identity.lun &&
            strcmp(known->wwid, path->identity.wwid) == 0)
            return index;
    }
    RecordedDisk disk = {.identity = invent_identity(recorder, &path->identity), .usb = path->usb};
    size_t known = index;
    ARRAY_PUSH(recorder->identities, known, path->identity);
    ARRAY_PUSH(recorder->capture.disks, recorder->capture.count, disk);
    return index;
}

/* Converts an NAA or EUI name to at most 16 bytes, and returns their number. */
static size_t name_bytes(const char *wwid, uint8_t bytes[16]) {
    char digits[33] = "";
    if (sscanf(wwid, "%*3[naeui].%32[0-9a-f]", digits) != 1)
        return 0;
    size_t count = strlen(digits) / 2;
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)strtoul((char[]){digits[2 * i], digits[2 * i + 1], '\0'}, NULL, 16);
    return count;
}

/* The VPD pages that defectd asks for hold nothing but names, so this writes them anew and returns
 * the new length. If the real page named no disk, or a different disk, so does the new one. `data`
 * must have room for a sector. */
static size_t rewrite_vpd(uint8_t page, const Identity *real, const Identity *invented,
                          uint8_t *data, size_t received) {
    Identity found = *real;
    bool named =
        (page == VPD_SERIAL ? inquiry_decode_serial : inquiry_decode_wwid)(data, received, &found);
    if (strcmp(found.serial, real->serial) != 0 || strcasecmp(found.wwid, real->wwid) != 0)
        invented = &other_disk;
    size_t length = 0;
    if (named && page == VPD_SERIAL) {
        length = strlen(invented->serial);
        memcpy(data + 4, invented->serial, length);
    } else if (named) {
        size_t size = name_bytes(invented->wwid, data + 8);
        memcpy(data + 4, (uint8_t[]){0x01, 0x03, 0x00, (uint8_t)size}, 4);
        length = 4 + size;
    }
    memcpy(data, (uint8_t[]){0, named ? page : 0, 0, (uint8_t)length}, 4);
    return 4 + length;
}

/* True if a name is distinctive enough to be masked. Replies are full of small numbers, 00h and
 * FFh. A short name, or one that is mostly those bytes, would match by chance, and masking it would
 * spoil the reply. Such a name reveals little more than the disk's maker. */
static bool is_distinctive(const uint8_t *secret, size_t length) {
    size_t informative = 0;
    for (size_t i = 0; i < length; i++)
        informative += secret[i] != 0x00 && secret[i] != 0xff;
    return length >= 6 && informative >= 4;
}

static void mask(uint8_t *data, size_t length, const void *secret, size_t secret_length) {
    if (!is_distinctive(secret, secret_length))
        return;
    for (uint8_t *found = NULL; (found = memmem(data, length, secret, secret_length));) {
        memset(found, '#', secret_length);
        length -= (size_t)(found + secret_length - data);
        data = found + secret_length;
    }
}

/* Masks the serial and WWN wherever they occur, because firmware and drivers can leave pieces of
 * earlier replies anywhere. */
static void mask_identity(uint8_t *data, size_t length, const Identity *identity) {
    mask(data, length, identity->serial, strlen(identity->serial));
    mask(data, length, identity->serial, MIN(strlen(identity->serial), 8));
    /* ATA swaps each pair of bytes in a text. The serial may start at an even or an odd offset. */
    char swapped[sizeof(identity->serial)] = "";
    for (size_t start = 0; start < 2; start++) {
        size_t pairs = (MAX(strlen(identity->serial), start) - start) / 2;
        swab(identity->serial + start, swapped, (ssize_t)(2 * pairs));
        mask(data, length, swapped, 2 * pairs);
    }
    uint8_t name[16];
    if (name_bytes(identity->wwid, name) >= 8)
        /* The names of the disk's ports differ only in the last byte. */
        mask(data, length, name, 7);
}

static bool is_ata(const ScsiCommand *command, AtaCommand which) {
    return memcmp(command->cdb, ata_command(which).cdb, sizeof(command->cdb)) == 0;
}

/* Like mask_identity(), but keeps each valid ATA checksum valid. The bytes from `kept` up to `end`
 * of the first sector are not masked. `data` must have room for a sector. */
static void mask_in_sectors(uint8_t *data, size_t length, const Identity *identity, size_t kept,
                            size_t end) {
    AUTO_FREE uint8_t *before = xmemdup(data, MAX(length, ATA_SECTOR), 1);
    mask_identity(data, length, identity);
    memcpy(data + kept, before + kept, end - kept);
    for (size_t at = 0; at + ATA_SECTOR <= length; at += ATA_SECTOR)
        if (sector_sum(before + at) == 0)
            data[at + ATA_SECTOR - 1] -= sector_sum(data + at);
}

/* The made-up serial, the firmware and the model are not masked. They are no secret, even if they
 * happen to contain the real serial's text. */
static void redact_identify(const Identity *real, const Identity *invented, uint8_t *data,
                            size_t length) {
    const size_t serial_at = 20;
    const size_t model_end = 94;
    AtaIdentity found;
    bool sound = identify_decode(data, &found);
    bool swapped = sound && identify_is_other(real, &found.identity);
    identify_redact(data, swapped ? other_disk.serial : invented->serial);
    mask_in_sectors(data, length, real, serial_at, sound ? model_end : serial_at);
}

/* `data` must have room for a sector. */
static void redact_ata(const ScsiCommand *command, const Identity *real, uint8_t *data,
                       size_t length) {
    unsigned first_sector = 0;
    if (ata_reads_log(command, LOG_FARM, &first_sector))
        farm_redact(data, first_sector, length);
    else if (is_ata(command, ATA_SMART_DATA) || is_ata(command, ATA_SMART_THRESHOLDS))
        smart_redact(data);
    else if (ata_reads_log(command, LOG_IDENTIFY_DATA, &first_sector))
        capabilities_redact(data);
    mask_in_sectors(data, length, real, 0, 0);
}

static void keep_reply(const RecordingTransport *self, Exchange *exchange, const uint8_t *data) {
    const Identity *real = &self->recorder->identities[self->disk];
    const Identity *invented = &self->recorder->capture.disks[self->disk].identity;
    const uint8_t *cdb = exchange->command.cdb;
    size_t length = exchange->reply.error ? 0 : exchange->reply.received;
    uint8_t *copy = xcalloc(MAX(length, ATA_SECTOR), 1);
    memcpy(copy, data, length);
    if (cdb[0] == OP_INQUIRY && length > 0) {
        length = rewrite_vpd(cdb[2], real, invented, copy, length);
        exchange->reply.received = (uint32_t)length;
    } else if (is_ata(&exchange->command, ATA_IDENTIFY_DEVICE)) {
        redact_identify(real, invented, copy, length);
    } else if (cdb[0] == OP_ATA_PASS_THROUGH_16) {
        redact_ata(&exchange->command, real, copy, length);
    } else {
        if (cdb[0] == OP_LOG_SENSE && (cdb[2] & 0x3f) == log_page_codes[PAGE_FARM].page)
            log_farm_redact(copy, length);
        if (cdb[0] == OP_LOG_SENSE && (cdb[2] & 0x3f) == log_page_codes[PAGE_PORTS].page)
            log_ports_redact(copy, length);
        mask_identity(copy, length, real);
    }
    mask_identity(exchange->reply.sense, sizeof(exchange->reply.sense), real);
    while (length > 0 && copy[length - 1] == 0)
        length--;
    exchange->data = copy;
    exchange->data_length = length;
}

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    RecordingTransport *self = (RecordingTransport *)transport;
    Recorder *recorder = self->recorder;
    /* Record the command before sending it, so that it is in the file even if it never returns. */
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
