/* Writes the parts of a disk's assessment that both pages show. */
#pragma once

#include "rules/assessment.h"

/* Returns the CSS class for a status. */
const char *status_tone(DiskStatus status);
/* Returns the CSS class for a disk. A missing disk that had a critical alert is still critical. */
const char *verdict_tone(const Assessment *assessment);
void verdict_add_badge(Buffer *out, const Assessment *assessment);

/* Adds a clause as a sentence, with a capital letter and a full stop. */
void verdict_add_sentence(Buffer *out, const char *clause);
/* Adds a sentence such as "Head 2 failing, replace now." The disk must have an action. */
void verdict_add_headline(Buffer *out, const Assessment *assessment);
/* Adds sentences on how the disk is watched. There may be none. */
void verdict_add_watch(Buffer *out, const Assessment *assessment);
/* Adds a paragraph on any doubts about the disk's figures. If `with_watch` is set, the paragraph
 * starts with the sentences of verdict_add_watch(). */
void verdict_add_caveats(Buffer *out, const Assessment *assessment, bool with_watch);
/* Adds " in slot 2" or " was in slot 2", or nothing if the bay is unknown. */
void verdict_add_bay(Buffer *out, const Assessment *assessment);
/* Returns the disk's enclosure, or NULL if that is unknown or is already part of the bay's name. */
const char *verdict_enclosure(const Disk *disk);

/* Returns the disk's node, or its id if it has no node. */
const char *verdict_name(const Disk *disk);
