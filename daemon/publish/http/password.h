/* Checks user names and passwords against a file of bcrypt hashes. */
#pragma once

#include "util/base.h"

typedef struct Passwords Passwords;

/* Reads lines of USER:HASH. An error gives the file, the line and the cause, but never the hash. */
int passwords_load(const char *path, Passwords **result, Error *error);
void passwords_free(Passwords *passwords);

/* Checks a password with bcrypt. That is slow, and equally slow for a user who does not exist. Any
 * thread may call this function and the next. */
bool passwords_verify(Passwords *passwords, const char *name, const char *password);

/* Returns true if passwords_verify() last accepted this password for this user. It is fast, because
 * it does not run bcrypt. */
bool passwords_recall(Passwords *passwords, const char *name, const char *password);
