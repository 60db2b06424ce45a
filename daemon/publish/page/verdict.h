/* How a disk stands, in the words and figures that both pages use. */
#pragma once

#include "model/fleet.h"
#include "util/buffer.h"

/* Worst first. */
typedef enum {
    TONE_CRITICAL,
    TONE_WARNING,
    TONE_UNREAD, /* it should be readable, and is not */
    TONE_QUIET,  /* there is nothing to judge it by, or its alerts are acknowledged */
    TONE_FINE,
    TONE_COUNT,
} Tone;

extern const char *const tone_classes[TONE_COUNT];

typedef struct {
    Tone tone;
    const char *label;
} Verdict;

Verdict verdict_of(const Disk *disk, int64_t now);
void verdict_add_badge(Buffer *out, Verdict verdict);

/* An alert's evidence, as a sentence. */
void verdict_add_evidence(Buffer *out, const Alert *alert);
/* One sentence: the leading alert, else what keeps the disk from being read, else its growth. */
void verdict_add_reason(Buffer *out, const Disk *disk, int64_t now);
/* A paragraph for each doubt about the figures that the reason has not told already. */
void verdict_add_caveats(Buffer *out, const Disk *disk, int64_t now);

/* Its node, or its id if it has none. */
const char *verdict_name(const Disk *disk);
/* Defects in the list now, and new ones in the last `days`; UNKNOWN where they are. */
int64_t verdict_total(const Disk *disk);
int64_t verdict_growth(const Disk *disk, int64_t now, int64_t days);
