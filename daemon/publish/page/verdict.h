/* A disk's assessment, as both pages show it. */
#pragma once

#include "rules/assessment.h"

/* The style sheet's class for a status. */
const char *status_tone(DiskStatus status);
/* And for a disk, which is no less urgent for being gone. */
const char *verdict_tone(const Assessment *assessment);
void verdict_add_badge(Buffer *out, const Assessment *assessment);

/* With a capital and a stop. */
void verdict_add_sentence(Buffer *out, const char *clause);
/* The leading alert of a disk that is there, or else how it is watched. */
void verdict_add_reason(Buffer *out, const Assessment *assessment);
/* A paragraph on the doubts that the reason has not told already. */
void verdict_add_caveats(Buffer *out, const Assessment *assessment);

/* Its node, or its id if it has none. */
const char *verdict_name(const Disk *disk);
