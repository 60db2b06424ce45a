/* The name of the maker's tool for each kind of storage controller. Such a tool can show arrays and
 * switch lights that the kernel does not know of. The code is in this header because defectctl does
 * not link the model. */
#pragma once

#include <string.h>

#include "util/base.h"

/* Returns NULL if no tool is known for the driver. */
static inline const char *controller_tool(const char *driver) {
    static const char *const tools[][2] = {
        {"megaraid_sas", "storcli (perccli on Dell)"},
        {"hpsa", "ssacli"},
        {"smartpqi", "ssacli (arcconf on Adaptec)"},
        {"aacraid", "arcconf"},
        {"mpt2sas", "sas2ircu"},
        {"mpt3sas", "sas3ircu or storcli"},
        {"mpi3mr", "storcli2"},
        {"ahci", "ledctl"},
    };
    for (size_t i = 0; i < COUNT_OF(tools); i++)
        if (strcmp(tools[i][0], driver) == 0)
            return tools[i][1];
    return NULL;
}
