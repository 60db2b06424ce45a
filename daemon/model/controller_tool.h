/* The maker's tool for each kind of storage controller, which knows the arrays and lights that the
 * kernel does not. All of it is in this header, since defectctl links no model. */
#pragma once

#include <string.h>

#include "util/base.h"

/* NULL for a driver whose controllers have none. */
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
