/* Tells the user what keeps the members of an array from being read, and what to do about it. */
#pragma once

#include "util/base.h"

/* For a machine that has a controller while the setting is off. */
void megaraid_explain_opt_in(bool has_drop_in);

/* Takes an error of megaraid_list() or megaraid_list_decode(). */
void megaraid_explain_failure(uint32_t host, int error);
