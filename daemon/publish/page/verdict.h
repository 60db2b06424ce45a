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
/* "Head 2 failing, replace now." Only for a disk that has an action. */
void verdict_add_headline(Buffer *out, const Assessment *assessment);
/* Sentences on how the disk is watched; there may be none. */
void verdict_add_watch(Buffer *out, const Assessment *assessment);
/* A paragraph on the doubts about its figures. `with_watch` puts those sentences first. */
void verdict_add_caveats(Buffer *out, const Assessment *assessment, bool with_watch);
/* " in slot 2" or " was in slot 2"; nothing if the bay is unknown. */
void verdict_add_bay(Buffer *out, const Assessment *assessment);
/* Its enclosure, or NULL if that is unknown or the bay names it already. */
const char *verdict_enclosure(const Disk *disk);

/* Its node, or its id if it has none. */
const char *verdict_name(const Disk *disk);
