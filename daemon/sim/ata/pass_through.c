/* Answers ATA PASS-THROUGH. It decodes the ATA command from the command block, runs it, and returns
 * the drive's registers as sense data. */
#include "sim/ata/drive.h"

enum {
    CHECK_POWER_MODE = 0xe5,
    IDENTIFY_DEVICE = 0xec,
    READ_LOG_EXT = 0x2f,
    ELEMENT_STATUS = 0x12,
    SMART = 0xb0,
};
enum {
    NO_DATA = 3,
    PIO_IN = 4,
    DMA = 6
};
/* LBA bits 23:8 of every SMART command. RETURN STATUS leaves them as they are if the drive is
 * healthy, and sets SMART_FAILING if not. */
#define SMART_KEY 0xc24fU
#define SMART_FAILING 0x2cf4U

/* The registers of an ATA command, and the flags that came with it. */
typedef struct {
    uint8_t protocol;
    bool extended;
    bool wants_registers; /* CK_COND */
    bool from_drive;
    uint16_t feature;
    uint16_t count;
    uint64_t lba;
    uint8_t device;
    uint8_t command;
} Taskfile;

bool sim_is_pass_through(uint8_t opcode) {
    return opcode == SIM_OP_PASS_THROUGH_16 || opcode == SIM_OP_PASS_THROUGH_12;
}

static Taskfile read_taskfile(const uint8_t *cdb) {
    bool wide = cdb[0] == SIM_OP_PASS_THROUGH_16;
    const uint8_t *at =
        wide ? (const uint8_t[]){4, 6, 8, 10, 12, 13, 14} : (const uint8_t[]){3, 4, 5, 6, 7, 8, 9};
    Taskfile task = {
        .protocol = cdb[1] >> 1 & 0x0f,
        .extended = wide && cdb[1] & 1,
        .wants_registers = cdb[2] & 0x20,
        .from_drive = cdb[2] & 0x08,
        .feature = cdb[at[0]],
        .count = cdb[at[1]],
        .lba = (uint64_t)cdb[at[4]] << 16 | (uint64_t)cdb[at[3]] << 8 | cdb[at[2]],
        .device = cdb[at[5]],
        .command = cdb[at[6]],
    };
    if (task.extended) {
        task.feature = (uint16_t)sim_get(cdb + 3, 2);
        task.count = (uint16_t)sim_get(cdb + 5, 2);
        task.lba |= (uint64_t)cdb[11] << 40 | (uint64_t)cdb[9] << 32 | (uint64_t)cdb[7] << 24;
    }
    return task;
}

/* The ATA commands. Each leaves its results in `task`, and returns false if the drive aborts it. */

static bool check_power_mode(SimExchange *exchange, Taskfile *task) {
    static const uint8_t extended[SIM_STANDBY_BY_TIMER + 1] = {
        [SIM_ACTIVE] = 0xff, [SIM_IDLE_A] = 0x81,    [SIM_IDLE_B] = 0x82,
        [SIM_IDLE_C] = 0x83, [SIM_STANDBY_Y] = 0x01,
    };
    const uint32_t *setting = exchange->disk->setting;
    task->count = extended[setting[SET_POWER]];
    if (!setting[SET_POWER_PAGE] && setting[SET_POWER] != SIM_ACTIVE)
        task->count &= 0x80;
    return true;
}

static bool put_sector(SimExchange *exchange, void (*fill)(const SimDisk *, SimSector *)) {
    SimSector sector = {0};
    fill(exchange->disk, &sector);
    buffer_append(&exchange->data, sector.bytes, sizeof sector.bytes);
    return true;
}

static bool identify_device(SimExchange *exchange, Taskfile *task) {
    (void)task;
    return put_sector(exchange, sim_ata_identify);
}

static bool read_attributes(SimExchange *exchange, Taskfile *task) {
    (void)task;
    return put_sector(exchange, sim_ata_attributes);
}

static bool read_thresholds(SimExchange *exchange, Taskfile *task) {
    (void)task;
    return put_sector(exchange, sim_ata_thresholds);
}

static bool return_status(SimExchange *exchange, Taskfile *task) {
    task->lba = (sim_ata_failing(exchange->disk) ? SMART_FAILING : SMART_KEY) << 8;
    return true;
}

static bool read_smart_log(SimExchange *exchange, Taskfile *task) {
    return sim_ata_read_log(exchange->disk, SIM_SMART_LOGS, (uint8_t)task->lba, 0, task->count,
                            &exchange->data);
}

static bool read_log_ext(SimExchange *exchange, Taskfile *task) {
    unsigned first = (unsigned)((task->lba >> 8 & 0xff) | (task->lba >> 24 & 0xff00));
    return exchange->disk->setting[SET_ATA_LOGS] && task->feature == 0 &&
           sim_ata_read_log(exchange->disk, SIM_GENERAL_LOGS, (uint8_t)task->lba, first,
                            task->count, &exchange->data);
}

static bool element_status(SimExchange *exchange, Taskfile *task) {
    if (!exchange->disk->setting[SET_ELEMENTS] || task->count == 0)
        return false;
    exchange->allocation = MIN(exchange->allocation, (size_t)task->count * SIM_ATA_SECTOR);
    sim_put_elements(exchange, task->lba, task->feature >> 14);
    sim_pad(&exchange->data, exchange->allocation);
    return true;
}

typedef struct {
    uint8_t command;
    uint8_t feature; /* The subcommand, for SMART only. */
    uint8_t protocol;
    SimScope scope;
    bool (*run)(SimExchange *exchange, Taskfile *task);
} Command;

static const Command *find_command(const Taskfile *task) {
    static const Command commands[] = {
        {CHECK_POWER_MODE, 0, NO_DATA, SIM_ON_POWER, check_power_mode},
        {IDENTIFY_DEVICE, 0, PIO_IN, SIM_ON_INQUIRY, identify_device},
        {SMART, 0xd0, PIO_IN, SIM_ON_LIST, read_attributes},
        {SMART, 0xd1, PIO_IN, SIM_ON_PREDICTION, read_thresholds},
        {SMART, 0xd5, PIO_IN, SIM_ON_LOG, read_smart_log},
        {SMART, 0xda, NO_DATA, SIM_ON_PREDICTION, return_status},
        {READ_LOG_EXT, 0, PIO_IN, SIM_ON_LOG, read_log_ext},
        {ELEMENT_STATUS, 0, DMA, SIM_ON_ELEMENTS, element_status},
    };
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (commands[i].command == task->command &&
            (task->command != SMART || commands[i].feature == task->feature))
            return &commands[i];
    return NULL;
}

static bool run(SimExchange *exchange, Taskfile *task) {
    const Command *command = find_command(task);
    if (!command || command->protocol != task->protocol ||
        (task->protocol != NO_DATA && !task->from_drive))
        return false;
    if (task->command == SMART &&
        (!exchange->disk->setting[SET_SMART] || task->lba >> 8 != SMART_KEY))
        return false;
    return command->run(exchange, task);
}

/* What the translator does with a command and its result. */

static bool adapter_refuses(const SimDisk *disk, const Taskfile *task) {
    uint32_t most = disk->setting[SET_SECTORS_PER_READ];
    return (task->wants_registers && disk->setting[SET_REGISTERS] == SIM_REGISTERS_REFUSED) ||
           (task->command == READ_LOG_EXT && most && task->count > most);
}

SimScope sim_pass_through_scope(const uint8_t *cdb) {
    Taskfile task = read_taskfile(cdb);
    const Command *command = find_command(&task);
    return command ? command->scope : SIM_ON_ALL;
}

SimFaultKind sim_pass_through_fault(const SimDisk *disk, const uint8_t *cdb) {
    uint32_t registers = disk->setting[SET_REGISTERS];
    if (registers < SIM_REGISTERS_BUSY || !read_taskfile(cdb).wants_registers)
        return SIM_FAULT_NONE;
    return registers == SIM_REGISTERS_BUSY ? SIM_FAULT_BUSY : SIM_FAULT_HOST_ERROR;
}

bool sim_pass_through_wakes(const SimDisk *disk, const uint8_t *cdb) {
    Taskfile task = read_taskfile(cdb);
    return task.command != CHECK_POWER_MODE && !adapter_refuses(disk, &task);
}

/* Returns the form of sense data to put the registers in. libata always uses the descriptor form
 * for a command that succeeded. For one that failed, it uses the same form as for all other sense
 * data. */
static uint32_t sense_form(const SimExchange *exchange) {
    const uint32_t *setting = exchange->disk->setting;
    if (setting[SET_REGISTERS] == SIM_REGISTERS_DESCRIPTOR && exchange->aborted &&
        !setting[SET_DESCRIPTOR_SENSE])
        return SIM_REGISTERS_FIXED;
    return setting[SET_REGISTERS];
}

static void put_registers(SimExchange *exchange, const Taskfile *task) {
    Buffer *sense = &exchange->sense_data;
    uint32_t form = sense_form(exchange);
    unsigned error = exchange->aborted ? 0x04 : 0;
    unsigned status = exchange->aborted ? 0x51 : 0x50;
    sim_put_sense(sense, exchange->sense, form == SIM_REGISTERS_DESCRIPTOR);
    if (form == SIM_REGISTERS_DESCRIPTOR) {
        sim_put(sense, 0x090c00U | task->extended, 3);
        sim_put(sense, error, 1);
        sim_put(sense, task->count, 2);
        for (unsigned shift = 0; shift < 24; shift += 8) {
            sim_put(sense, task->lba >> (24 + shift), 1);
            sim_put(sense, task->lba >> shift, 1);
        }
        sim_put(sense, (unsigned)task->device << 8 | status, 2);
        sim_patch(sense, 7, sense->length - 8, 1);
        return;
    }
    /* Linux 6.1 puts both groups of fields at the wrong offsets, 8 and 16, so the last two fields
     * fall off the end. */
    bool misplaced = form == SIM_REGISTERS_MISPLACED;
    if (!misplaced)
        sim_patch(sense, 0, 0xf0, 1); /* The information field is valid. */
    const uint64_t first[] = {error, status, task->device, task->count};
    const uint64_t second[] = {(task->extended ? 0x80U : 0) | (task->count >> 8 ? 0x40U : 0) |
                                   (task->lba >> 24 ? 0x20U : 0),
                               task->lba, task->lba >> 8, task->lba >> 16};
    for (size_t i = 0; i < COUNT_OF(first); i++) {
        size_t at = (misplaced ? 16 : 8) + i;
        sim_patch(sense, (misplaced ? 8 : 3) + i, first[i], 1);
        if (at < sense->length)
            sim_patch(sense, at, second[i], 1);
    }
}

void sim_answer_pass_through(SimExchange *exchange) {
    Taskfile task = read_taskfile(exchange->cdb);
    bool has_registers = exchange->disk->setting[SET_REGISTERS] < SIM_REGISTERS_NONE;
    if (adapter_refuses(exchange->disk, &task)) {
        exchange->sense = SIM_INVALID_CDB_FIELD;
        return;
    }
    exchange->aborted = !run(exchange, &task);
    if (exchange->aborted)
        exchange->sense = SIM_ABORTED_COMMAND;
    else if (task.wants_registers && has_registers)
        exchange->sense = SIM_REGISTERS_AVAILABLE;
    if (exchange->sense && has_registers)
        put_registers(exchange, &task);
}
