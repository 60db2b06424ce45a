#include "oddity.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/text.h"

static const struct {
    const char *noun;
    const char *rest;
} words[ODD_COUNT] = {
    [ODD_ZIP] = {"zip file", "not read: only what is unpacked counts"},
    [ODD_EMPTY_FILE] = {"file", "without rows"},
    [ODD_NO_MODEL] = {"file", "without model: SSDs are not left out, errors is not judged, and "
                              "reallocations are read as 16 bits"},
    [ODD_NO_CAPACITY] = {"file", "without capacity_bytes: Toshiba's reallocations are read as 16 "
                                 "bits"},
    [ODD_NO_REALLOCATED] = {"file", "without smart_5_raw: total and growth are not judged"},
    [ODD_NO_UNCORRECTABLE] = {"file", "without smart_187_raw: errors is not judged"},
    [ODD_NO_PENDING] = {"file", "without smart_197_raw: pending is not judged"},
    [ODD_FIELDS] = {"row", "skipped: the fields do not match the header"},
    [ODD_NO_SERIAL] = {"row", "skipped: serial_number is empty"},
    [ODD_FAILURE] = {"row", "skipped: failure is neither 0 nor 1"},
    [ODD_RAW] = {"raw value", "taken as unknown: not a whole number of 48 bits"},
    [ODD_ROUNDED] = {"raw value", "taken as unknown: the exponent form has lost the last digits"},
    [ODD_REPEATED] = {"row", "for a day that the drive already has: only failure is read"},
    [ODD_AFTER_FAILURE] = {"row", "skipped: the drive has already failed"},
};

void oddity_note(Oddities *oddities, Oddity oddity, Position at) {
    if (oddities->counts[oddity]++ == 0)
        oddities->first[oddity] =
            at.line ? xasprintf("%s:%" PRIu64, at.path, at.line) : xstrdup(at.path);
}

void oddities_print(const Oddities *oddities) {
    for (Oddity oddity = 0; oddity < ODD_COUNT; oddity++) {
        uint64_t count = oddities->counts[oddity];
        if (count == 0)
            continue;
        AUTO_BUFFER Buffer first = {0};
        text_add_printable(&first, oddities->first[oddity]);
        fprintf(stderr, "backtest: warning: %" PRIu64 " %s%s %s (%s%s)\n", count,
                words[oddity].noun, text_plural(count), words[oddity].rest,
                count > 1 ? "first: " : "", buffer_text(&first));
    }
}

void oddities_free(Oddities *oddities) {
    for (Oddity oddity = 0; oddity < ODD_COUNT; oddity++)
        free(oddities->first[oddity]);
}
