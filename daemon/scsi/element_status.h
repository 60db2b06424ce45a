/* The reply to GET PHYSICAL ELEMENT STATUS: the drive's own verdict on each head. */
#pragma once

#include "model/drive_report.h"

#define ELEMENT_HEADER 32U
#define ELEMENT_DESCRIPTOR 32U
#define ELEMENT_STATUS_MAX (ELEMENT_HEADER + ELEMENTS_MAX * ELEMENT_DESCRIPTOR)

/* Takes the storage elements into `report`. False, with nothing changed, unless the reply is whole
 * and has some: the element that is missing could be the bad one. */
bool element_status_decode(const uint8_t *bytes, size_t length, DriveReport *report);
