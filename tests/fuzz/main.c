#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "fuzz.h"

static FuzzTarget *chosen;

void fuzz_fail(const char *condition) {
    fprintf(stderr, "does not hold: %s\n", condition);
    abort();
}

char *fuzz_text(const uint8_t *data, size_t size) {
    return xasprintf("%.*s", (int)size, size ? (const char *)data : "");
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    static const struct {
        const char *name;
        FuzzTarget *run;
    } targets[] = {
        {"replies", fuzz_replies},       {"sense", fuzz_sense},   {"log_pages", fuzz_log_pages},
        {"broker", fuzz_broker},         {"state", fuzz_state},   {"scenario", fuzz_scenario},
        {"capture", fuzz_capture},       {"config", fuzz_config}, {"control", fuzz_control},
        {"controller", fuzz_controller}, {"sata", fuzz_sata},     {"smartd_log", fuzz_smartd_log},
    };
    (void)argc, (void)argv;
    const char *name = getenv("DEFECTD_FUZZ");
    for (size_t i = 0; name && i < COUNT_OF(targets); i++)
        if (strcmp(name, targets[i].name) == 0)
            chosen = targets[i].run;
    if (!chosen)
        fuzz_fail("DEFECTD_FUZZ names a target");
    signal(SIGPIPE, SIG_IGN);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    chosen(data, size);
    return 0;
}
