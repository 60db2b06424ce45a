/* Which scripted fault, if any, strikes a command. */
#include <string.h>

#include "sim/exchange.h"

static bool asks_for_list(const SimRequest *request, uint8_t list) {
    const uint8_t *cdb = request->cdb;
    return (cdb[0] == OP_READ_DEFECT_DATA_10 && cdb[2] & list) ||
           (cdb[0] == OP_READ_DEFECT_DATA_12 && cdb[1] & list);
}

static bool usually_strikes(SimFaultKind kind, const SimRequest *request) {
    uint8_t opcode = request->cdb[0];
    bool identifies = opcode == OP_INQUIRY || opcode == SIM_OP_REPORT_LUNS;
    if (kind <= SIM_FAULT_REJECTED || kind == SIM_FAULT_SENSE)
        return asks_for_list(request, LIST_GROWN | LIST_PRIMARY);
    if (kind <= SIM_FAULT_FORMATTING)
        return !identifies;
    if (kind == SIM_FAULT_RESERVATION_CONFLICT)
        return !identifies && opcode != OP_REQUEST_SENSE && opcode != OP_LOG_SENSE;
    return true;
}

static bool strikes(const SimFault *fault, const SimRequest *request) {
    uint8_t opcode = request->cdb[0];
    if (fault->path && fault->path != request->path + 1)
        return false;
    switch (fault->scope) {
    case SIM_ON_USUAL:
        return usually_strikes(fault->kind, request);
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
    default:
        return true;
    }
}

bool sim_fault_hangs(const SimDisk *disk, const SimRequest *request) {
    for (size_t i = 0; i < disk->fault_count; i++)
        if (disk->faults[i].kind == SIM_FAULT_HANG && strikes(&disk->faults[i], request))
            return true;
    return false;
}

SimFault sim_fault_take(SimDisk *disk, const SimRequest *request) {
    for (size_t i = 0; i < disk->fault_count; i++) {
        SimFault *fault = &disk->faults[i];
        if (fault->kind == SIM_FAULT_HANG || !strikes(fault, request))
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
