/* HPE Smart Array and Microchip SmartRAID controllers, through the CCISS_PASSTHRU ioctl of the hpsa
 * and smartpqi drivers. */
#pragma once

#include "host/raid/controller.h"

extern const RaidController smart_array;
