/* The reply to GET PHYSICAL ELEMENT STATUS: the drive's own verdict on each head. */
#pragma once

#include "model/drive_report.h"

#define ELEMENT_HEADER 32U
#define ELEMENT_DESCRIPTOR 32U
#define ELEMENT_STATUS_MAX (ELEMENT_HEADER + ELEMENTS_MAX * ELEMENT_DESCRIPTOR)

/* Takes the storage elements into `report`. False, with nothing changed, unless the reply is whole
 * and has some: the element that is missing could be the bad one. SCSI and ATA differ only in the
 * order of bytes, which `number_at` knows. */
bool element_status_decode(const uint8_t *bytes, size_t length, uint32_t (*number_at)(const void *),
                           DriveReport *report);
