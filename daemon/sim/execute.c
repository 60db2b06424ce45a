/* Executes a command on a simulated disk. The host may refuse the command, or a fault may decide
 * its result. Otherwise the handler for its opcode builds the reply, and transfer() copies that to
 * the caller. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "sim/ata/drive.h"
#include "util/file.h"

/* The byte that the `corrupt` fault changes. In SMART data it is part of the count of
 * reallocations, and in IDENTIFY data it is part of the serial. */
#define CORRUPTED_BYTE 31U

typedef enum {
    NEEDS_NOTHING, /* The command leaves the power state and its timers alone. */
    NEEDS_WAKING,  /* The command wakes the disk. */
    NEEDS_MEDIUM,  /* The command wakes the disk, and is refused while the disk is stopped. */
} Need;

typedef struct {
    uint8_t opcode;
    uint8_t allocation_at;    /* The offset of the allocation length in the command block. */
    uint8_t allocation_width; /* Its width in bytes, or 0 if there is no such field. */
    Need need;
    void (*answer)(SimExchange *exchange); /* NULL if the only reply is GOOD status. */
} Handler;

/* A SATA disk that is told to stop only goes to standby. */
static bool is_stopped(const SimDisk *disk) {
    return disk->setting[SET_POWER] == SIM_STOPPED && !sim_is_sata(disk);
}

static void answer_request_sense(SimExchange *exchange) {
    static const uint32_t senses[] = {
        [SIM_IDLE_A] = 0x5e01,           [SIM_IDLE_B] = 0x5e05,  [SIM_IDLE_C] = 0x5e07,
        [SIM_STANDBY_Y] = 0x5e09,        [SIM_STANDBY] = 0x5e04, [SIM_STOPPED] = SIM_NEEDS_START,
        [SIM_STANDBY_BY_TIMER] = 0x5e02,
    };
    const uint32_t *setting = exchange->disk->setting;
    bool hidden =
        sim_is_sata(exchange->disk) || (is_stopped(exchange->disk) && setting[SET_HIDE_STOPPED]);
    sim_put_sense(&exchange->data, hidden ? 0 : senses[setting[SET_POWER]],
                  setting[SET_DESCRIPTOR_SENSE]);
}

static void answer_test_unit_ready(SimExchange *exchange) {
    if (is_stopped(exchange->disk))
        exchange->sense = SIM_NEEDS_START;
}

static void answer_start_stop(SimExchange *exchange) {
    static const uint32_t conditions[] = {SIM_STOPPED, SIM_ACTIVE, SIM_IDLE_A, SIM_STANDBY};
    unsigned condition = exchange->cdb[4] >> 4 ? exchange->cdb[4] >> 4 : exchange->cdb[4] & 1U;
    if (condition < COUNT_OF(conditions))
        exchange->disk->setting[SET_POWER] = conditions[condition];
    else
        exchange->sense = SIM_INVALID_CDB_FIELD;
}

static void answer_read(SimExchange *exchange) {
    exchange->disk->io_count++;
    sim_pad(&exchange->data, exchange->allocation);
}

static void answer_format_unit(SimExchange *exchange) {
    sim_format_unit(exchange->disk);
}

static void answer_service_action(SimExchange *exchange) {
    if ((exchange->cdb[1] & 0x1f) == ACTION_ELEMENT_STATUS)
        sim_answer_element_status(exchange);
    else
        sim_answer_capacity(exchange);
}

static void answer_unknown(SimExchange *exchange) {
    exchange->sense = SIM_INVALID_OPCODE;
}

static const Handler *find_scsi_handler(uint8_t opcode) {
    static const Handler unknown = {.need = NEEDS_WAKING, .answer = answer_unknown};
    static const Handler handlers[] = {
        {SIM_OP_TEST_UNIT_READY, 0, 0, NEEDS_NOTHING, answer_test_unit_ready},
        {OP_REQUEST_SENSE, 4, 1, NEEDS_NOTHING, answer_request_sense},
        {OP_INQUIRY, 3, 2, NEEDS_NOTHING, sim_answer_inquiry},
        {SIM_OP_REPORT_LUNS, 6, 4, NEEDS_NOTHING, sim_answer_report_luns},
        {OP_READ_DEFECT_DATA_10, 7, 2, NEEDS_MEDIUM, sim_answer_defect_data},
        {OP_READ_DEFECT_DATA_12, 6, 4, NEEDS_MEDIUM, sim_answer_defect_data},
        {OP_LOG_SENSE, 7, 2, NEEDS_WAKING, sim_answer_log_sense},
        {OP_MODE_SENSE_6, 4, 1, NEEDS_WAKING, sim_answer_mode_sense},
        {SIM_OP_MODE_SENSE_10, 7, 2, NEEDS_WAKING, sim_answer_mode_sense},
        {OP_SEND_DIAGNOSTIC, 0, 0, NEEDS_MEDIUM, sim_answer_send_diagnostic},
        {OP_RECEIVE_DIAGNOSTIC, 3, 2, NEEDS_MEDIUM, sim_answer_receive_diagnostic},
        {SIM_OP_READ_CAPACITY_10, 0, 0, NEEDS_WAKING, sim_answer_capacity},
        {OP_SERVICE_ACTION_IN_16, 10, 4, NEEDS_WAKING, answer_service_action},
        {SIM_OP_START_STOP, 0, 0, NEEDS_WAKING, answer_start_stop},
        {SIM_OP_FORMAT_UNIT, 0, 0, NEEDS_MEDIUM, answer_format_unit},
        {SIM_OP_READ_10, 0, 0, NEEDS_MEDIUM, answer_read},
        {SIM_OP_READ_16, 0, 0, NEEDS_MEDIUM, answer_read},
        {SIM_OP_SYNCHRONIZE_CACHE, 0, 0, NEEDS_MEDIUM, NULL},
    };
    for (size_t i = 0; i < COUNT_OF(handlers); i++)
        if (handlers[i].opcode == opcode)
            return &handlers[i];
    return &unknown;
}

/* A SATA disk sits behind a translator, which answers most SCSI commands without waking it. */
static Handler find_handler(const SimDisk *disk, const uint8_t *cdb) {
    Handler handler = *find_scsi_handler(cdb[0]);
    if (!sim_is_sata(disk))
        return handler;
    if (sim_is_pass_through(cdb[0]))
        return (Handler){.need = sim_pass_through_wakes(disk, cdb) ? NEEDS_WAKING : NEEDS_NOTHING,
                         .answer = sim_answer_pass_through};
    switch (cdb[0]) {
    case SIM_OP_START_STOP:
    case SIM_OP_READ_10:
    case SIM_OP_READ_16:
    case SIM_OP_SYNCHRONIZE_CACHE:
        return handler;
    case OP_READ_DEFECT_DATA_10:
    case OP_READ_DEFECT_DATA_12:
    case OP_LOG_SENSE:
    case OP_SEND_DIAGNOSTIC:
    case OP_RECEIVE_DIAGNOSTIC:
    case SIM_OP_FORMAT_UNIT:
        handler.answer = answer_unknown;
        break;
    default:
        break;
    }
    handler.need = NEEDS_NOTHING;
    return handler;
}

static void add_hex(Buffer *line, const uint8_t *bytes, size_t length) {
    buffer_add(line, length ? " " : " -");
    for (size_t i = 0; i < length; i++)
        buffer_printf(line, "%02x", bytes[i]);
}

/* The file is opened for each line, so that many disks can share it and hold no descriptor. */
static void log_request(SimDisk *disk, const SimRequest *request, const char *effect) {
    const char *file = (const char *)disk->text[SIM_LOG_FILE].bytes;
    if (disk->text[SIM_LOG_FILE].length == 0)
        return;
    AUTO_BUFFER Buffer line = {0};
    buffer_printf(&line, "%" PRId64 " %s %u", disk->now, disk->name, request->path + 1);
    add_hex(&line, request->cdb, request->cdb_length);
    add_hex(&line, request->out, request->out_length);
    buffer_printf(&line, " %s\n", effect);

    AUTO_CLOSE int fd = open(file, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0644);
    int result = fd < 0 ? -errno : file_write_all(fd, line.data, line.length);
    if (result < 0 && !disk->log_failed) {
        AUTO_BUFFER Buffer name = {0};
        text_add_printable(&name, file);
        fprintf(stderr, "simulated disk %s: cannot write %s: %s\n", disk->name, buffer_text(&name),
                strerror(-result));
        disk->log_failed = true;
    }
}

/* Returns the error with which the host would refuse to send the command, or 0. */
static int host_refusal(const SimDisk *disk, const SimRequest *request) {
    uint8_t opcode = request->cdb[0];
    uint32_t limit = disk->setting[SET_TRANSFER_LIMIT];
    if (disk->unplugged & 1U << request->path)
        return -ENODEV;
    if (!disk->setting[SET_PRIVILEGE] &&
        (opcode == OP_READ_DEFECT_DATA_12 || opcode == OP_SEND_DIAGNOSTIC ||
         sim_is_pass_through(opcode)))
        return -EPERM;
    if (limit && request->in_length > limit && !disk->setting[SET_TRUNCATE])
        return -EMSGSIZE;
    return 0;
}

static bool asks_for_list(const SimRequest *request, uint8_t list) {
    const uint8_t *cdb = request->cdb;
    return (cdb[0] == OP_READ_DEFECT_DATA_10 && cdb[2] & list) ||
           (cdb[0] == OP_READ_DEFECT_DATA_12 && cdb[1] & list);
}

static bool in_scsi_scope(SimScope scope, const SimRequest *request) {
    uint8_t opcode = request->cdb[0];
    switch (scope) {
    case SIM_ON_POWER:
        return opcode == OP_REQUEST_SENSE;
    case SIM_ON_INQUIRY:
        return opcode == OP_INQUIRY;
    case SIM_ON_MODE:
        return opcode == OP_MODE_SENSE_6 || opcode == SIM_OP_MODE_SENSE_10;
    case SIM_ON_LOG:
        return opcode == OP_LOG_SENSE;
    case SIM_ON_TRANSLATE:
        return opcode == OP_SEND_DIAGNOSTIC || opcode == OP_RECEIVE_DIAGNOSTIC;
    case SIM_ON_LIST:
        return asks_for_list(request, LIST_GROWN | LIST_PRIMARY);
    case SIM_ON_LIST_10:
        return opcode == OP_READ_DEFECT_DATA_10;
    case SIM_ON_LIST_12:
        return opcode == OP_READ_DEFECT_DATA_12;
    case SIM_ON_ENTRIES:
        return asks_for_list(request, LIST_GROWN) &&
               (opcode == OP_READ_DEFECT_DATA_10 ? sim_get(request->cdb + 7, 2) > 4
                                                 : sim_get(request->cdb + 6, 4) > 8);
    case SIM_ON_FACTORY:
        return asks_for_list(request, LIST_PRIMARY);
    case SIM_ON_ELEMENTS:
        return opcode == OP_SERVICE_ACTION_IN_16 && request->cdb[1] == ACTION_ELEMENT_STATUS;
    default:
        return false;
    }
}

static bool in_scope(const SimDisk *disk, SimScope scope, const SimRequest *request) {
    if (scope == SIM_ON_ALL)
        return true;
    if (!sim_is_sata(disk))
        return in_scsi_scope(scope, request);
    if (sim_is_pass_through(request->cdb[0]))
        return scope == sim_pass_through_scope(request->cdb);
    return (scope == SIM_ON_INQUIRY || scope == SIM_ON_MODE) && in_scsi_scope(scope, request);
}

static bool applies_by_default(const SimDisk *disk, SimFaultKind kind, const SimRequest *request) {
    uint8_t opcode = request->cdb[0];
    bool identifies = opcode == OP_INQUIRY || opcode == SIM_OP_REPORT_LUNS;
    if (kind <= SIM_FAULT_REJECTED || kind == SIM_FAULT_SENSE)
        return in_scope(disk, SIM_ON_LIST, request);
    if (kind <= SIM_FAULT_FORMATTING)
        return !identifies;
    if (kind == SIM_FAULT_RESERVATION_CONFLICT)
        return !identifies && opcode != OP_REQUEST_SENSE && opcode != OP_LOG_SENSE;
    return true;
}

static bool fault_applies(const SimDisk *disk, const SimFault *fault, const SimRequest *request) {
    if (fault->path && fault->path != request->path + 1)
        return false;
    return fault->scope == SIM_ON_USUAL ? applies_by_default(disk, fault->kind, request)
                                        : in_scope(disk, fault->scope, request);
}

static bool any_fault_hangs(const SimDisk *disk, const SimRequest *request) {
    for (size_t i = 0; i < disk->fault_count; i++)
        if (disk->faults[i].kind == SIM_FAULT_HANG &&
            fault_applies(disk, &disk->faults[i], request))
            return true;
    return false;
}

/* Returns the oldest fault that applies to this command, and counts the command against it. If
 * there is none, the result is of kind SIM_FAULT_NONE. */
static SimFault take_fault(SimDisk *disk, const SimRequest *request) {
    for (size_t i = 0; i < disk->fault_count; i++) {
        SimFault *fault = &disk->faults[i];
        if (fault->kind == SIM_FAULT_HANG || !fault_applies(disk, fault, request))
            continue;
        if (fault->after) {
            fault->after--;
            continue;
        }
        SimFault taken = *fault;
        if (fault->count && --fault->count == 0)
            memmove(fault, fault + 1, (--disk->fault_count - i) * sizeof *fault);
        return taken;
    }
    return (SimFault){.kind = SIM_FAULT_NONE};
}

/* The result that a fault gives a command, instead of the disk's own answer. It is all zeros for a
 * fault that lets the command run. */
typedef struct {
    int error;
    uint8_t status;
    uint32_t sense;
} FaultResult;

static const FaultResult fault_results[SIM_FAULT_NONE + 1] = {
    [SIM_FAULT_NOT_FOUND] = {.sense = 0x001c00},
    [SIM_FAULT_MEDIUM_ERROR] = {.sense = 0x031c00},
    [SIM_FAULT_REJECTED] = {.sense = SIM_INVALID_OPCODE},
    [SIM_FAULT_UNIT_ATTENTION] = {.sense = 0x062900},
    [SIM_FAULT_BECOMING_READY] = {.sense = 0x020401},
    [SIM_FAULT_FORMATTING] = {.sense = 0x020404},
    [SIM_FAULT_BUSY] = {.status = STATUS_BUSY},
    [SIM_FAULT_RESERVATION_CONFLICT] = {.status = STATUS_RESERVATION_CONFLICT},
    [SIM_FAULT_HOST_ERROR] = {.error = -EIO},
    [SIM_FAULT_TIMEOUT] = {.error = -ETIMEDOUT},
    [SIM_FAULT_DEAD] = {.error = -ENODEV},
    [SIM_FAULT_DENIED] = {.error = -EACCES},
};

/* Runs the command's handler, unless a fault gives the sense. Returns true if the command woke the
 * disk. */
static bool answer(SimExchange *exchange, uint32_t fault_sense) {
    SimDisk *disk = exchange->disk;
    Handler handler = find_handler(disk, exchange->cdb);
    if (handler.allocation_width)
        exchange->allocation =
            MIN(exchange->allocation,
                sim_get(exchange->cdb + handler.allocation_at, handler.allocation_width));

    bool stopped = is_stopped(disk);
    bool woke = handler.need != NEEDS_NOTHING && !stopped && sim_use(disk);
    if (fault_sense && exchange->cdb[0] == OP_REQUEST_SENSE)
        sim_put_sense(&exchange->data, fault_sense, disk->setting[SET_DESCRIPTOR_SENSE]);
    else if (fault_sense)
        exchange->sense = fault_sense;
    else if (stopped && handler.need == NEEDS_MEDIUM)
        exchange->sense = SIM_NEEDS_START;
    else if (handler.answer)
        handler.answer(exchange);
    return woke || (stopped && !is_stopped(disk));
}

/* Copies the reply to the caller, with any damage that the fault or the settings do to it on the
 * way. */
static void transfer(SimExchange *exchange, SimFaultKind fault, uint8_t *data, ScsiReply *reply) {
    const uint32_t *setting = exchange->disk->setting;
    size_t room = exchange->request->in_length;
    size_t length = MIN(exchange->data.length, exchange->allocation);
    if (setting[SET_TRANSFER_LIMIT])
        length = MIN(length, setting[SET_TRANSFER_LIMIT]);
    if (fault == SIM_FAULT_SHORT && length > 8)
        length = 8 + (length - 8) / 16 * 8;
    if (fault == SIM_FAULT_STALE)
        length = 0;
    if (length)
        memcpy(data, exchange->data.data, length);
    if (length > 1 && fault == SIM_FAULT_GLISTV_CLEAR)
        data[1] &= (uint8_t)~LIST_GROWN;
    if (length > 1 && fault == SIM_FAULT_PLISTV_SET)
        data[1] |= LIST_PRIMARY;
    if (length && fault == SIM_FAULT_CORRUPT)
        data[MIN(length - 1, CORRUPTED_BYTE)] ^= 0x20;

    if (setting[SET_RESID] != SIM_RESID_EXACT || fault == SIM_FAULT_STALE) {
        static const char leftovers[] = "left here by an earlier command ";
        bool stale = setting[SET_RESID] == SIM_RESID_STALE || fault == SIM_FAULT_STALE;
        for (; length < room; length++)
            data[length] = stale ? (uint8_t)leftovers[length % (sizeof leftovers - 1)] : 0;
    }
    reply->received = (uint32_t)length;

    if (exchange->sense) {
        Buffer *sense = &exchange->sense_data;
        if (sense->length == 0)
            sim_put_sense(sense, exchange->sense, setting[SET_DESCRIPTOR_SENSE]);
        memcpy(reply->sense, sense->data, sense->length);
        reply->sense_length = (uint8_t)sense->length;
        reply->status = STATUS_CHECK_CONDITION;
    }
}

/* Returns a copy of the request whose command block is in `cdb`, which must be all zeros. */
static SimRequest pad_request(const SimRequest *request, uint8_t cdb[16]) {
    SimRequest padded = *request;
    padded.cdb = memcpy(cdb, request->cdb, MIN(request->cdb_length, 16U));
    return padded;
}

static void execute(SimDisk *disk, const SimRequest *request, uint8_t *data, ScsiReply *reply) {
    SimExchange exchange = {disk, request, .allocation = request->in_length};
    SimRequest padded = pad_request(request, exchange.cdb);

    *reply = (ScsiReply){.error = host_refusal(disk, &padded)};
    if (reply->error) {
        log_request(disk, request, "refused");
        return;
    }
    SimFault fault = take_fault(disk, &padded);
    if (fault.kind == SIM_FAULT_NONE && sim_is_sata(disk) && sim_is_pass_through(exchange.cdb[0]))
        fault.kind = sim_pass_through_fault(disk, exchange.cdb);
    FaultResult result = fault_results[fault.kind];
    if (result.error) {
        reply->error = result.error;
        log_request(disk, request, "refused");
        return;
    }

    bool woke = false;
    reply->status = result.status;
    if (result.status == STATUS_GOOD) {
        woke = answer(&exchange, fault.kind == SIM_FAULT_SENSE ? fault.sense : result.sense);
        transfer(&exchange, fault.kind, data, reply);
        buffer_free(&exchange.data);
        buffer_free(&exchange.sense_data);
    }
    disk->commands++;
    disk->wakes += woke;
    log_request(disk, request, exchange.aborted ? "aborted" : woke ? "woke" : "answered");
}

void sim_disk_execute(SimDisk *disk, const SimRequest *request, uint8_t *data, ScsiReply *reply) {
    pthread_mutex_lock(&disk->lock);
    execute(disk, request, data, reply);
    pthread_mutex_unlock(&disk->lock);
}

bool sim_disk_hangs(SimDisk *disk, const SimRequest *request) {
    uint8_t cdb[16] = {0};
    SimRequest padded = pad_request(request, cdb);
    pthread_mutex_lock(&disk->lock);
    bool hangs = !host_refusal(disk, &padded) && any_fault_hangs(disk, &padded);
    pthread_mutex_unlock(&disk->lock);
    return hangs;
}

void sim_disk_log_hang(SimDisk *disk, const SimRequest *request) {
    pthread_mutex_lock(&disk->lock);
    log_request(disk, request, "hung");
    pthread_mutex_unlock(&disk->lock);
}

void sim_disk_open(SimDisk *disk) {
    pthread_mutex_lock(&disk->lock);
    disk->last_opened = disk->now;
    if (disk->setting[SET_SUSPENDED]) {
        sim_use(disk);
        disk->wakes++;
        log_request(disk, &(SimRequest){0}, "woke");
    }
    pthread_mutex_unlock(&disk->lock);
}
