/* What is known about a drive from the name of its model, before any command is sent. */
#pragma once

#include "model/identity.h"

/* Faults of a model's firmware that change what it is asked, or how its answer is read. */
typedef enum {
    QUIRK_NO_IDENTIFY = 1 << 0,      /* It is never sent IDENTIFY DEVICE. */
    QUIRK_NO_LOG_DIRECTORY = 1 << 1, /* Neither the log directory nor its logs are read. */
    QUIRK_NO_SELF_TEST_LOG = 1 << 2,
    QUIRK_TEST_NEVER_ENDS = 1 << 3, /* A self-test with nothing left to do has ended. */
    QUIRK_ODD_COUNTERS = 1 << 4,    /* Attributes 9 and 199 may not be hours and link errors. */
    QUIRK_ODD_TEMPERATURE = 1 << 5, /* Attribute 194 may not be degrees Celsius. */
    QUIRK_NO_ERROR_LOG = 1 << 6,
    QUIRK_ODD_ERROR_COUNT = 1 << 7, /* The error log's count may have its bytes swapped. */
    QUIRK_PENDING_STAYS = 1 << 8,   /* Attribute 197 does not fall when a sector is mended. */
} Quirk;

/* Returns the Quirk bits of an ATA model. The first 16 characters of its name are enough. */
unsigned model_quirks(const char *model);

/* Returns the drive's own name for its model, which some controllers split between vendor and
 * model. */
ShortText model_of(const Identity *identity);

/* Returns true if the vendor is "ATA", or if vendor and model together name a drive that is not
 * made with a SAS interface. */
bool model_is_sata(const Identity *identity);
