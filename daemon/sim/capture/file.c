/* Converts a capture to and from JSON. */
#include <errno.h>
#include <string.h>

#include "model/disk.h"
#include "sim/capture/capture.h"
#include "store/state_json.h"

#define CAPTURE_VERSION 1

/* Errors are stored by name, because their numbers differ between architectures. */
static const char *const error_names[] = {"EPERM", "EACCES", "ENODEV", "ETIMEDOUT", "EMSGSIZE",
                                          "EBUSY", "EPROTO", "EPIPE",  "EIO"};
static const int error_numbers[] = {EPERM, EACCES, ENODEV, ETIMEDOUT, EMSGSIZE,
                                    EBUSY, EPROTO, EPIPE,  EIO};
static const char hex_digits[] = "0123456789abcdef";

static void add_hex(json_object *object, const char *key, const uint8_t *bytes, size_t length) {
    if (length == 0)
        return;
    AUTO_FREE char *text = xcalloc(2 * length + 1, 1);
    for (size_t i = 0; i < length; i++) {
        text[2 * i] = hex_digits[bytes[i] >> 4];
        text[2 * i + 1] = hex_digits[bytes[i] & 0x0f];
    }
    json_add_string(object, key, text);
}

static const char *get_optional(JsonReader *reader, json_object *object, const char *key) {
    return json_member(object, key) ? json_get_string(reader, object, key) : "";
}

static size_t get_hex(JsonReader *reader, json_object *object, const char *key, uint8_t *bytes,
                      size_t room) {
    const char *text = get_optional(reader, object, key);
    size_t digits = strlen(text);
    if (digits % 2 != 0 || digits / 2 > room || text[strspn(text, hex_digits)]) {
        json_complain(reader, key, "is not lower-case hex, or is too long");
        return 0;
    }
    for (size_t i = 0; i < digits / 2; i++)
        bytes[i] = (uint8_t)((strchr(hex_digits, text[2 * i]) - hex_digits) << 4 |
                             (strchr(hex_digits, text[2 * i + 1]) - hex_digits));
    return digits / 2;
}

static void encode_exchange(json_object *object, const Exchange *exchange) {
    add_hex(object, "cdb", exchange->command.cdb, exchange->command.cdb_length);
    add_hex(object, "out", exchange->command.out, exchange->command.out_length);
    if (exchange->reply.error) {
        size_t known = 0;
        while (known + 1 < COUNT_OF(error_numbers) &&
               error_numbers[known] != -exchange->reply.error)
            known++;
        json_add_string(object, "error", error_names[known]);
        return;
    }
    json_add_int(object, "status", exchange->reply.status);
    add_hex(object, "sense", exchange->reply.sense, exchange->reply.sense_length);
    json_add_int(object, "received", exchange->reply.received);
    add_hex(object, "data", exchange->data, exchange->data_length);
}

static Exchange decode_exchange(JsonReader *reader, json_object *object) {
    Exchange exchange = {0};
    ScsiCommand *command = &exchange.command;
    ScsiReply *reply = &exchange.reply;
    command->cdb_length =
        (uint8_t)get_hex(reader, object, "cdb", command->cdb, sizeof(command->cdb));
    command->out_length =
        (uint8_t)get_hex(reader, object, "out", command->out, sizeof(command->out));
    if (command->cdb_length == 0)
        json_complain(reader, "cdb", "is missing");
    if (json_member(object, "error")) {
        reply->error = -error_numbers[JSON_GET_NAME(reader, object, "error", error_names)];
        return exchange;
    }
    reply->status = (uint8_t)json_get_int(reader, object, "status", 0, UINT8_MAX);
    reply->sense_length =
        (uint8_t)get_hex(reader, object, "sense", reply->sense, sizeof(reply->sense));
    reply->received = (uint32_t)json_get_int(reader, object, "received", 0, SCSI_TRANSFER_MAX);
    size_t room = MIN(strlen(get_optional(reader, object, "data")) / 2, reply->received);
    exchange.data = xcalloc(room, 1);
    exchange.data_length = get_hex(reader, object, "data", exchange.data, room);
    return exchange;
}

void capture_encode(Buffer *text, const Capture *capture) {
    AUTO_JSON json_object *root = json_object_new_object();
    json_add_int(root, "capture_version", CAPTURE_VERSION);
    json_add_string(root, "defectd", PACKAGE_VERSION);
    json_object *disks = json_add_array(root, "disks");
    for (const RecordedDisk *disk = capture->disks; disk < capture->disks + capture->count;
         disk++) {
        json_object *object = json_append_object(disks);
        identity_encode(json_add_object(object, "identity"), &disk->identity);
        json_add_bool(object, "usb", disk->usb);
        json_object *exchanges = json_add_array(object, "exchanges");
        for (size_t i = 0; i < disk->count; i++)
            encode_exchange(json_append_object(exchanges), &disk->exchanges[i]);
    }
    json_print(text, root, true);
}

int capture_decode(const char *text, size_t length, Capture *capture, Error *error) {
    *capture = (Capture){0};
    AUTO_JSON json_object *root = json_parse_object(text, length, error);
    JsonReader reader = {.error = error, .failed = !root};
    if (json_get_int(&reader, root, "capture_version", 1, INT64_MAX) > CAPTURE_VERSION)
        json_complain(&reader, "capture_version", "is from a later release of defectd");
    json_object *disks = NULL;
    size_t disk_count = json_get_array(&reader, root, "disks", &disks);
    if (disk_count > DISKS_MAX)
        json_complain(&reader, "disks", "has more entries than defectd can watch");
    for (size_t i = 0; i < disk_count && !reader.failed; i++) {
        json_object *object = json_object_array_get_idx(disks, i);
        RecordedDisk disk = {.usb = json_get_bool(&reader, object, "usb")};
        identity_decode(&reader, json_get_object(&reader, object, "identity"), &disk.identity);
        json_object *exchanges = NULL;
        size_t count = json_get_array(&reader, object, "exchanges", &exchanges);
        for (size_t j = 0; j < count && !reader.failed; j++)
            ARRAY_PUSH(disk.exchanges, disk.count,
                       decode_exchange(&reader, json_object_array_get_idx(exchanges, j)));
        ARRAY_PUSH(capture->disks, capture->count, disk);
    }
    if (reader.failed)
        capture_free(capture);
    return reader.failed ? -EBADMSG : 0;
}

void capture_free(Capture *capture) {
    for (size_t i = 0; i < capture->count; i++) {
        for (size_t j = 0; j < capture->disks[i].count; j++)
            free(capture->disks[i].exchanges[j].data);
        free(capture->disks[i].exchanges);
    }
    free(capture->disks);
    *capture = (Capture){0};
}
