#include "model/condition.h"

const char *const state_names[STATE_COUNT] = {
    "unknown", "ok", "standby", "busy", "unsupported", "denied", "error", "stuck", "missing",
};
const char *const activity_names[ACTIVITY_COUNT] = {
    "none",         "parked",   "self_test",     "format", "sanitize",
    "depopulation", "reserved", "may_be_asleep", "spare",
};
