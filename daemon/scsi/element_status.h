/* Decodes the reply to GET PHYSICAL ELEMENT STATUS, in which the drive rates each of its heads. */
#pragma once

#include "model/drive_report.h"

#define ELEMENT_HEADER 32U
#define ELEMENT_DESCRIPTOR 32U
#define ELEMENT_STATUS_MAX (ELEMENT_HEADER + ELEMENTS_MAX * ELEMENT_DESCRIPTOR)

/* Puts the storage elements into `report`. Returns false, and changes nothing, if the reply has
 * none or is incomplete, because a missing element could be the bad one. SCSI and ATA differ only
 * in byte order, so `number_at` reads a 32-bit number in the right one. */
bool element_status_decode(const uint8_t *bytes, size_t length, uint32_t (*number_at)(const void *),
                           DriveReport *report);
