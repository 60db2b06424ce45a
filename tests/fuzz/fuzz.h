/* One libFuzzer program holds every target; DEFECTD_FUZZ names the one to run. */
#pragma once

#include "util/base.h"

/* Unlike assert(), NDEBUG cannot take it out. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(#condition))
_Noreturn void fuzz_fail(const char *condition);

/* The input as a string, for the caller to free. */
char *fuzz_text(const uint8_t *data, size_t size);

typedef void FuzzTarget(const uint8_t *data, size_t size);

FuzzTarget fuzz_replies, fuzz_sata, fuzz_sense, fuzz_log_pages, fuzz_broker, fuzz_controller;
FuzzTarget fuzz_state, fuzz_scenario, fuzz_capture, fuzz_config, fuzz_control, fuzz_smartd_log;
