#include "model/identity.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define LETTERS_AND_DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
#define ID_CHARACTERS LETTERS_AND_DIGITS "._-"

bool identity_usable(const Identity *identity) {
    return identity->wwid[0] || identity->serial[0];
}

ShortText identity_short_model(const Identity *identity) {
    const size_t room = 16;
    ShortText model;
    text_from_device(model.text, sizeof(model.text), (const uint8_t *)identity->model,
                     strnlen(identity->model, room));
    return model;
}

static bool same_model(const Identity *a, const Identity *b) {
    if (strcmp(a->vendor, b->vendor) != 0)
        return false;
    return strcmp(a->vendor, ATA_VENDOR) == 0
               ? strcmp(identity_short_model(a).text, identity_short_model(b).text) == 0
               : strcmp(a->model, b->model) == 0;
}

bool identity_same_drive(const Identity *a, const Identity *b) {
    if (strcmp(a->serial, b->serial) != 0)
        return false;
    if (a->wwid[0] && strcmp(a->wwid, b->wwid) == 0)
        return true;
    if (!a->serial[0] || !same_model(a, b))
        return false;
    /* Bridges give many drives the same made-up serial. One serial under two WWNs is therefore one
     * drive only if there is a sign of two actuators: separate LUNs, or 128-bit names that share
     * their first half. */
    const size_t first_half = strlen("naa.") + 16;
    return !a->wwid[0] || !b->wwid[0] || a->lun != b->lun ||
           (strncmp(a->wwid, "naa.6", 5) == 0 && strncmp(a->wwid, b->wwid, first_half) == 0);
}

void identity_make_id(const Identity *identity, unsigned attempt, char id[DISK_ID_SIZE]) {
    AUTO_BUFFER Buffer name = {0};
    if (identity->wwid[0])
        buffer_printf(&name, "%s%s%s", identity->wwid, attempt && identity->serial[0] ? "-" : "",
                      attempt ? identity->serial : "");
    else
        buffer_printf(&name, "%s-%s-%s", identity->vendor, identity->model, identity->serial);
    if (attempt > 1)
        buffer_printf(&name, "-%u", attempt);

    const size_t room = DISK_ID_SIZE - sizeof("-12345678");
    size_t length = 0;
    bool lossy = false;
    for (const char *next = buffer_text(&name); *next; next++) {
        bool allowed = strchr(length ? ID_CHARACTERS : LETTERS_AND_DIGITS, *next);
        lossy |= length == room || (!allowed && *next != ' ');
        if (length < room && allowed)
            id[length++] = *next;
        else if (length < room && length > 0 && id[length - 1] != '_')
            id[length++] = '_';
    }
    id[length] = '\0';
    /* Names that differ only in what was dropped must still give different ids. */
    if (lossy || length == 0)
        snprintf(id + length, DISK_ID_SIZE - length, "%s%08" PRIx32, length ? "-" : "",
                 (uint32_t)hash_bytes(HASH_SEED, name.data, name.length));
}

bool identity_valid_id(const char *id) {
    size_t length = strspn(id, ID_CHARACTERS);
    return length > 0 && length < DISK_ID_SIZE && !id[length] && strchr(LETTERS_AND_DIGITS, id[0]);
}
