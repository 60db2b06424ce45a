/* Creates a simulated disk, keeps its power state, and describes it as the kernel would. */
#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "sim/disk_private.h"

void sim_set_text(SimDisk *disk, SimText which, const void *bytes, size_t length) {
    SimBytes *text = &disk->text[which];
    free(text->bytes);
    *text = (SimBytes){xcalloc(length + 1, 1), length};
    if (length)
        memcpy(text->bytes, bytes, length);
}

bool sim_is_sata(const SimDisk *disk) {
    const char *vendor = (const char *)disk->text[SIM_VENDOR].bytes;
    return strncmp(vendor, "ATA", 3) == 0 && vendor[3 + strspn(vendor + 3, " ")] == '\0';
}

/* Older Adaptec cards show the first word of the model as the vendor, and the rest as the model.
 * This returns one of those two parts. */
static SimBytes split_model(SimBytes model, SimText which) {
    const char *name = (const char *)model.bytes;
    size_t first = MIN(strcspn(name, " "), 8U);
    size_t rest = first + strspn(name + first, " ");
    return which == SIM_VENDOR ? (SimBytes){model.bytes, first}
                               : (SimBytes){model.bytes + rest, model.length - rest};
}

SimBytes sim_inquiry_text(const SimDisk *disk, SimText which) {
    SimBytes text = disk->text[which];
    if (disk->setting[SET_SPLIT_MODEL] && (which == SIM_VENDOR || which == SIM_MODEL))
        text = split_model(disk->text[SIM_MODEL], which);
    /* libata shows the second half of the firmware revision, if there is one. */
    if (which == SIM_FIRMWARE && text.length > 4 && sim_is_sata(disk))
        return (SimBytes){text.bytes + 4, text.length - 4};
    if (which == SIM_MODEL || which == SIM_FIRMWARE)
        text.length = MIN(text.length, which == SIM_MODEL ? 16U : 4U);
    if (which == SIM_SERIAL && sim_is_sata(disk))
        text.length = MIN(text.length, SIM_ATA_SERIAL_MAX);
    return text;
}

void sim_set_identity(SimDisk *disk, uint64_t seed) {
    uint64_t unique = random_next(&(Random){seed}) >> 24;
    AUTO_FREE char *serial = xasprintf("SIM%010" PRIX64, unique);
    sim_set_text(disk, SIM_SERIAL, serial, strlen(serial));
    /* NAA 3 marks a locally assigned name, so it cannot clash with a real drive's. */
    uint64_t wwn = htobe64(UINT64_C(3) << 60 | unique << 4);
    sim_set_text(disk, SIM_WWN, &wwn, sizeof wwn);
}

size_t sim_designator(const SimDisk *disk, unsigned path, uint8_t designator[16]) {
    SimBytes wwn = disk->text[SIM_WWN];
    if (wwn.length == 0)
        return 0;
    memset(designator, 0, 16);
    memcpy(designator, wwn.bytes, wwn.length);
    if (disk->setting[SET_LUNS] == 1)
        return wwn.length;
    /* The actuators of one drive differ only in the second half of an NAA 6 name. */
    designator[0] = 0x60 | (designator[0] & 0x0f);
    designator[9] ^= (uint8_t)(path % 2);
    return 16;
}

SimDisk *sim_disk_new(const char *name) {
    SimDisk *disk = xcalloc(1, sizeof *disk);
    pthread_mutex_init(&disk->lock, NULL);
    TEXT_COPY(disk->name, name);
    disk->ordinal = 1;
    disk->random.state = hash_bytes(HASH_SEED, name, strlen(name));
    disk->generation = 1;
    disk->io_count = 1;
    disk->formats = (1 << SIM_VENDOR_FORMAT) - 1;
    disk->default_format = SIM_PHYSICAL_SECTOR;
    sim_settings_reset(disk);
    sim_set_identity(disk, disk->random.state);
    sim_set_text(disk, SIM_VENDOR, "SIMULATE", 8);
    sim_set_text(disk, SIM_MODEL, "SIM2000", 7);
    sim_set_text(disk, SIM_FIRMWARE, "S001", 4);
    return disk;
}

void sim_disk_free(SimDisk *disk) {
    if (!disk)
        return;
    for (size_t i = 0; i < COUNT_OF(disk->text); i++)
        free(disk->text[i].bytes);
    for (size_t i = 0; i < COUNT_OF(disk->node); i++)
        free(disk->node[i]);
    free(disk->grown.items);
    free(disk->factory.items);
    free(disk->pending);
    free(disk->scanned);
    free(disk->elements);
    free(disk->attributes);
    free(disk->errors);
    free(disk->faults);
    usage_free(&disk->usage);
    pthread_mutex_destroy(&disk->lock);
    free(disk);
}

uint32_t sim_power_on_minutes(const SimDisk *disk) {
    return (uint32_t)(disk->setting[SET_POWER_ON_HOURS] * INT64_C(60) + disk->now / MINUTE);
}

bool sim_use(SimDisk *disk) {
    bool asleep = disk->setting[SET_POWER] >= SIM_STANDBY_Y;
    disk->head_loads += disk->setting[SET_POWER] >= SIM_IDLE_B;
    disk->setting[SET_POWER] = SIM_ACTIVE;
    disk->setting[SET_SUSPENDED] = false;
    disk->last_used = disk->last_opened = disk->now;
    return asleep;
}

static bool has_run_out(const SimDisk *disk, SimSetting timer, int64_t since) {
    return disk->setting[timer] && disk->now - since >= disk->setting[timer];
}

void sim_disk_set_time(SimDisk *disk, int64_t seconds) {
    pthread_mutex_lock(&disk->lock);
    uint32_t *setting = disk->setting;
    disk->now = MAX(disk->now, seconds);
    if (setting[SET_WORKLOAD]) {
        sim_use(disk);
        disk->io_count++;
    }
    if (has_run_out(disk, SET_PARK_TIMER, disk->last_used) && setting[SET_POWER] < SIM_IDLE_B)
        setting[SET_POWER] = SIM_IDLE_B;
    if (has_run_out(disk, SET_STANDBY_TIMER, disk->last_used) && setting[SET_POWER] < SIM_STANDBY)
        setting[SET_POWER] = SIM_STANDBY_BY_TIMER;
    setting[SET_SUSPENDED] |= has_run_out(disk, SET_AUTOSUSPEND, disk->last_opened);
    pthread_mutex_unlock(&disk->lock);
}

#define COPY_TEXT(target, text) \
    text_from_device((target), sizeof(target), (text).bytes, (text).length)

static void describe_drive(const SimDisk *disk, Path *path) {
    bool identified = sim_is_sata(disk) && disk->setting[SET_IDENTIFY_PAGE];
    bool in_full = identified && !disk->setting[SET_SPLIT_MODEL];
    SimBytes vendor = sim_inquiry_text(disk, SIM_VENDOR);
    SimBytes model = in_full ? disk->text[SIM_MODEL] : sim_inquiry_text(disk, SIM_MODEL);
    SimBytes firmware = in_full ? disk->text[SIM_FIRMWARE] : sim_inquiry_text(disk, SIM_FIRMWARE);
    SimBytes serial = sim_inquiry_text(disk, SIM_SERIAL);
    COPY_TEXT(path->identity.vendor, vendor);
    COPY_TEXT(path->identity.model, model);
    COPY_TEXT(path->identity.serial, serial);
    COPY_TEXT(path->identity.firmware, firmware);
    path->ata_page = identified;
    path->solid_state = identified && disk->setting[SET_RPM] == 1;
}

static void describe(const SimDisk *disk, unsigned index, Path *path) {
    const uint32_t *setting = disk->setting;
    *path = (Path){
        .identity.lun = index % setting[SET_LUNS],
        .usb = setting[SET_USB],
        .member = setting[SET_MEMBER],
        .spare = setting[SET_SPARE],
        .volume = setting[SET_VOLUME] != SIM_NO_VOLUME,
    };
    if (setting[SET_VOLUME] == SIM_VOLUME_HIDING)
        path->why_hidden = "This volume is simulated, and its members cannot be reached.";
    describe_drive(disk, path);
    COPY_TEXT(path->enclosure, disk->text[SIM_ENCLOSURE]);
    COPY_TEXT(path->bay_name, disk->text[SIM_BAY_NAME]);
    COPY_TEXT(path->slot, disk->text[SIM_SLOT]);

    uint8_t name[16];
    size_t length = sim_designator(disk, index, name);
    char *wwid = length ? stpcpy(path->identity.wwid, "naa.") : NULL;
    for (size_t i = 0; i < length; i++)
        snprintf(wwid + 2 * i, 3, "%02x", name[i]);

    AUTO_FREE char *numbered = index ? xasprintf("%s.%u", disk->name, index + 1) : NULL;
    TEXT_COPY(path->device, disk->node[index] ? disk->node[index] : index ? numbered : disk->name);
}

bool sim_disk_describe(SimDisk *disk, unsigned index, Path *path) {
    pthread_mutex_lock(&disk->lock);
    bool present = index < disk->setting[SET_PORTS] * disk->setting[SET_LUNS] &&
                   !(disk->unplugged & 1U << index);
    if (present)
        describe(disk, index, path);
    pthread_mutex_unlock(&disk->lock);
    return present;
}

Usage sim_disk_usage(SimDisk *disk) {
    pthread_mutex_lock(&disk->lock);
    Usage usage = {0};
    for (size_t i = 0; i < disk->usage.count; i++)
        ARRAY_PUSH(usage.users, usage.count, disk->usage.users[i]);
    pthread_mutex_unlock(&disk->lock);
    return usage;
}

bool sim_disk_suspended(SimDisk *disk) {
    pthread_mutex_lock(&disk->lock);
    bool suspended = disk->setting[SET_SUSPENDED];
    pthread_mutex_unlock(&disk->lock);
    return suspended;
}

uint32_t sim_disk_autosuspend(SimDisk *disk) {
    pthread_mutex_lock(&disk->lock);
    uint32_t seconds = disk->setting[SET_AUTOSUSPEND];
    pthread_mutex_unlock(&disk->lock);
    return seconds;
}

static uint64_t read_counter(SimDisk *disk, const uint64_t *counter) {
    pthread_mutex_lock(&disk->lock);
    uint64_t value = *counter;
    pthread_mutex_unlock(&disk->lock);
    return value;
}

uint64_t sim_disk_io_count(SimDisk *disk) {
    pthread_mutex_lock(&disk->lock);
    uint64_t count = disk->setting[SET_IO_STATISTICS] ? disk->io_count : 0;
    pthread_mutex_unlock(&disk->lock);
    return count;
}

uint64_t sim_disk_commands(SimDisk *disk) {
    return read_counter(disk, &disk->commands);
}

uint64_t sim_disk_wakes(SimDisk *disk) {
    return read_counter(disk, &disk->wakes);
}
