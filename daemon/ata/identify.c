#include "ata/identify.h"

#include <inttypes.h>
#include <scsi/sg_unaligned.h>
#include <stdio.h>
#include <string.h>

#include "ata/command.h"
#include "ata/smart.h"
#include "util/text.h"

/* These are offsets in the IDENTIFY data, counted in 16-bit words. */
enum {
    WORD_SERIAL = 10,
    WORD_FIRMWARE = 23,
    WORD_MODEL = 27,
    WORD_BLOCKS_28 = 60,
    WORD_SUPPORTED = 82, /* This is the first of three words. */
    WORD_ENABLED = 85,   /* So is this. */
    WORD_BLOCKS_48 = 100,
    WORD_SECTOR_LAYOUT = 106,
    WORD_WWN = 108,
    WORD_SECTOR_WORDS = 117,
    WORD_MORE_ENABLED = 120,
    WORD_VENDORS_OWN = 129,
    WORD_TRIM = 169,
    WORD_MEDIA_SERIAL = 176,
    WORD_ROTATION = 217,
    WORD_INTEGRITY = 255,
};

#define SERIAL_WORDS ((size_t)10)
#define HAS_CHECKSUM 0xa5

static uint16_t word(const uint8_t *sector, size_t number) {
    return sg_get_unaligned_le16(sector + 2 * number);
}

/* Reads a word whose top two bits say whether it is valid. Returns 0 if it is not. */
static uint16_t word_if_valid(const uint8_t *sector, size_t number) {
    return word(sector, number) >> 14 == 1 ? word(sector, number) : 0;
}

/* The two characters of each word are swapped. */
static void take_text(char *text, size_t size, const uint8_t *sector, size_t first, size_t words) {
    uint8_t bytes[40];
    for (size_t i = 0; i < 2 * words; i++)
        bytes[i] = sector[2 * first + (i ^ 1)];
    text_from_device(text, size, bytes, 2 * words);
}

static uint64_t name_of(const uint8_t *sector) {
    uint64_t name = 0;
    for (size_t i = 0; i < 4; i++)
        name = name << 16 | word(sector, WORD_WWN + i);
    return name >> 60 == 5 ? name : 0;
}

static uint64_t block_count(const uint8_t *sector) {
    bool has_48_bits = word_if_valid(sector, WORD_SUPPORTED + 1) & 1U << 10;
    uint64_t blocks = has_48_bits ? sg_get_unaligned_le48(sector + (size_t)2 * WORD_BLOCKS_48) : 0;
    return blocks ? blocks : sg_get_unaligned_le32(sector + (size_t)2 * WORD_BLOCKS_28);
}

static int64_t byte_count(const uint8_t *sector) {
    const uint64_t largest_block = 16384;
    bool is_long = word_if_valid(sector, WORD_SECTOR_LAYOUT) & 1U << 12;
    uint64_t size = is_long ? UINT64_C(2) * word(sector, WORD_SECTOR_WORDS) : ATA_SECTOR;
    return size >= ATA_SECTOR && size <= largest_block ? (int64_t)(block_count(sector) * size)
                                                       : UNKNOWN;
}

static AtaFeatures features_of(const uint8_t *sector, const AtaIdentity *found) {
    uint16_t rotation = word(sector, WORD_ROTATION);
    bool spins = rotation > 0x400 && rotation != UINT16_MAX;
    uint32_t oui = (uint32_t)(name_of(sector) >> 36) & 0xffffff;
    uint16_t extensions =
        word_if_valid(sector, WORD_SUPPORTED + 2) | word_if_valid(sector, WORD_ENABLED + 2);
    bool has_smart = word_if_valid(sector, WORD_SUPPORTED + 1) && word(sector, WORD_SUPPORTED) & 1;
    return (AtaFeatures){
        .family = drive_family(found->identity.model, oui, (uint64_t)MAX(found->bytes, 0)),
        .solid_state = rotation == 1 || (!spins && word(sector, WORD_TRIM) == 1),
        .spins = spins,
        .has_smart = has_smart,
        .smart_on = has_smart && word(sector, WORD_ENABLED) & 1,
        .has_logs = extensions & 1U << 5,
        .has_timers = word_if_valid(sector, WORD_MORE_ENABLED) & 1U << 7,
    };
}

bool identify_decode(const uint8_t *sector, AtaIdentity *found) {
    *found = (AtaIdentity){.blocks = block_count(sector), .bytes = byte_count(sector)};
    Identity *identity = &found->identity;
    take_text(identity->serial, sizeof(identity->serial), sector, WORD_SERIAL, SERIAL_WORDS);
    take_text(identity->firmware, sizeof(identity->firmware), sector, WORD_FIRMWARE, 4);
    take_text(identity->model, sizeof(identity->model), sector, WORD_MODEL, 20);
    if (name_of(sector))
        snprintf(identity->wwid, sizeof(identity->wwid), "naa.%016" PRIx64, name_of(sector));
    found->features = features_of(sector, found);

    /* Only drives from before SATA lack the checksum. For them, word 83 must be marked as valid. */
    bool sound = (uint8_t)word(sector, WORD_INTEGRITY) == HAS_CHECKSUM
                     ? sector_sum(sector) == 0
                     : word_if_valid(sector, WORD_SUPPORTED + 1) != 0;
    return sound && identity->model[0] && found->blocks > 0;
}

/* Translators shorten a serial or add to it, and some make up the WWN. */
bool identify_is_other(const Identity *expected, const Identity *found) {
    return !strstr(expected->serial, found->serial) && !strstr(found->serial, expected->serial) &&
           (!found->wwid[0] || strcasecmp(found->wwid, expected->wwid) != 0);
}

static void blank_words(uint8_t *sector, size_t first, size_t count) {
    memset(sector + 2 * first, 0, 2 * count);
}

/* The maker's part of the WWN stays, since it decides how counts are read. */
void identify_redact(uint8_t *sector, const char *serial) {
    uint8_t sum = sector_sum(sector);
    size_t length = strlen(serial);
    for (size_t i = 0; i < 2 * SERIAL_WORDS; i++)
        sector[(size_t)2 * WORD_SERIAL + (i ^ 1)] = i < length ? (uint8_t)serial[i] : ' ';
    sector[(size_t)2 * (WORD_WWN + 1)] &= 0xf0;
    blank_words(sector, WORD_WWN + 2, 6);
    blank_words(sector, WORD_VENDORS_OWN, 31);
    blank_words(sector, WORD_MEDIA_SERIAL, 30);
    sector[ATA_SECTOR - 1] += (uint8_t)(sum - sector_sum(sector));
}

void ata_describe_path(const uint8_t *vpd_page, size_t length, Path *path) {
    const size_t command_at = 56;
    const size_t data_at = 60;
    AtaIdentity found;
    if (length < data_at + ATA_SECTOR || vpd_page[command_at] != 0xec ||
        !identify_decode(vpd_page + data_at, &found))
        return;
    path->ata_page = true;
    path->solid_state = found.features.solid_state;
    /* If the vendor is not "ATA", the names are kept, because the disk's id can depend on them. */
    if (strcmp(path->identity.vendor, ATA_VENDOR) != 0)
        return;
    TEXT_COPY(path->identity.model, found.identity.model);
    TEXT_COPY(path->identity.firmware, found.identity.firmware);
}
