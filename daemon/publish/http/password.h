/* Users and their bcrypt hashes. */
#pragma once

#include "util/base.h"

typedef struct Passwords Passwords;

/* Reads lines of USER:HASH. Errors give file, line and cause, and never the hash. */
int passwords_load(const char *path, Passwords **result, Error *error);
void passwords_free(Passwords *passwords);

/* Slow, and as slow for a user who does not exist. Thread-safe, as is the next. */
bool passwords_verify(Passwords *passwords, const char *name, const char *password);

/* Fast: true if these are what passwords_verify() last accepted for the user. */
bool passwords_recall(Passwords *passwords, const char *name, const char *password);
