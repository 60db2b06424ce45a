#include "publish/http/password.h"

#include <crypt.h>
#include <errno.h>
#include <gnutls/crypto.h>
#include <pthread.h>
#include <string.h>

#include "util/file.h"

#define FILE_MAX ((size_t)64 << 10)
#define BCRYPT_LENGTH 60
#define BCRYPT_PREFIX_LENGTH 7 /* "$2y$10$" */
#define BCRYPT_ALPHABET "./ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
#define COST_MIN 5  /* The default cost of htpasswd. */
#define COST_MAX 14 /* This takes about a second, during which pages and a shutdown wait. */

typedef struct {
    uint8_t bytes[32];
} Digest;

typedef struct {
    char *name;
    char *hash;
    Digest accepted; /* The digest of the name and password that last passed. */
} User;

struct Passwords {
    User *users;
    size_t count;
    /* Derived from the hashes, so it is secret and the same at every start. */
    Digest key;
    pthread_mutex_t lock; /* Guards User.accepted. */
};

static Digest digest_of(const Digest *key, const char *first, const char *second) {
    AUTO_FREE char *text = xasprintf("%s:%s", first, second);
    Digest digest;
    if (gnutls_hmac_fast(GNUTLS_MAC_SHA256, key, sizeof(*key), text, strlen(text), &digest) < 0)
        abort();
    explicit_bzero(text, strlen(text));
    return digest;
}

/* Returns what is wrong with a hash, or NULL. */
static const char *hash_problem(const char *hash) {
    if (strncmp(hash, "$2", 2) != 0 || !hash[2] || !strchr("aby", hash[2]))
        return "the password is in plain text, or its hash is not bcrypt; make a hash with "
               "htpasswd -B";
    if (strlen(hash) != BCRYPT_LENGTH || hash[3] != '$' || strspn(hash + 4, "0123456789") != 2 ||
        hash[6] != '$' ||
        strspn(hash + BCRYPT_PREFIX_LENGTH, BCRYPT_ALPHABET) !=
            BCRYPT_LENGTH - BCRYPT_PREFIX_LENGTH)
        return "the bcrypt hash is cut short or damaged";
    long cost = strtol(hash + 4, NULL, 10);
    if (cost < COST_MIN || cost > COST_MAX)
        return "the bcrypt cost must be from 5 to 14; try htpasswd -B -C 10";
    if (crypt_checksalt(hash) == CRYPT_SALT_INVALID)
        return "this system's libcrypt does not support the hash";
    return NULL;
}

/* Compares every name, so that the time taken does not reveal a user's position in the file. */
static User *find_user(const Passwords *passwords, const char *name) {
    User *found = NULL;
    for (size_t i = 0; i < passwords->count; i++)
        if (strcmp(passwords->users[i].name, name) == 0)
            found = &passwords->users[i];
    return found;
}

/* Returns what is wrong with the line, or NULL. */
static const char *take_line(Passwords *passwords, char *line) {
    line += strspn(line, " \t");
    for (size_t end = strlen(line); end > 0 && strchr(" \t", line[end - 1]); end--)
        line[end - 1] = '\0';
    if (!*line || *line == '#')
        return NULL;
    const char *name = strsep(&line, ":");
    if (!line || !*name)
        return "expected USER:HASH, as htpasswd -B writes it";
    if (find_user(passwords, name))
        return "this user has a line already";
    const char *hash = line + strspn(line, " \t");
    const char *problem = hash_problem(hash);
    if (problem)
        return problem;
    ARRAY_PUSH(passwords->users, passwords->count,
               (User){.name = xstrdup(name), .hash = xstrdup(hash)});
    passwords->key = digest_of(&passwords->key, name, hash);
    return NULL;
}

int passwords_load(const char *path, Passwords **result, Error *error) {
    AUTO_BUFFER Buffer text = {0};
    int r = file_read_text(path, FILE_MAX, &text, error);
    if (r < 0)
        return r;
    Passwords *passwords = xcalloc(1, sizeof(Passwords));
    pthread_mutex_init(&passwords->lock, NULL);
    char *rest = text.data;
    for (unsigned number = 1; rest && r == 0; number++) {
        const char *problem = take_line(passwords, strsep(&rest, "\n"));
        if (problem)
            r = error_set(error, -EINVAL, "%s:%u: %s", path, number, problem);
    }
    if (r == 0 && passwords->count == 0)
        r = error_set(error, -EINVAL, "%s: there is no user in it; add one with htpasswd -B", path);
    if (r == 0)
        *result = passwords;
    else
        passwords_free(passwords);
    return r;
}

void passwords_free(Passwords *passwords) {
    if (!passwords)
        return;
    for (size_t i = 0; i < passwords->count; i++) {
        free(passwords->users[i].name);
        free(passwords->users[i].hash);
    }
    free(passwords->users);
    free(passwords);
}

bool passwords_verify(Passwords *passwords, const char *name, const char *password) {
    /* An unknown name is tried against a real user's hash, and always against the same one. So the
     * time taken does not reveal which names exist, even if the users' hashes differ in cost. */
    Digest choice = digest_of(&passwords->key, name, "");
    size_t decoy = ((size_t)choice.bytes[0] << 8 | choice.bytes[1]) % passwords->count;
    User *user = find_user(passwords, name);
    const char *hash = user ? user->hash : passwords->users[decoy].hash;

    AUTO_FREE struct crypt_data *scratch = xcalloc(1, sizeof(struct crypt_data));
    const char *computed = crypt_rn(password, hash, scratch, sizeof(*scratch));
    if (!computed || gnutls_memcmp(computed, hash, BCRYPT_LENGTH) != 0 || !user)
        return false;
    pthread_mutex_lock(&passwords->lock);
    user->accepted = digest_of(&passwords->key, name, password);
    pthread_mutex_unlock(&passwords->lock);
    return true;
}

bool passwords_recall(Passwords *passwords, const char *name, const char *password) {
    Digest offered = digest_of(&passwords->key, name, password);
    bool known = false;
    pthread_mutex_lock(&passwords->lock);
    for (size_t i = 0; i < passwords->count; i++)
        known |= gnutls_memcmp(&offered, &passwords->users[i].accepted, sizeof(offered)) == 0;
    pthread_mutex_unlock(&passwords->lock);
    return known;
}
