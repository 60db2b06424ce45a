/* The state directory has a file for each disk, which is replaced atomically. Once the files are
 * loaded, no call waits long for a file system that hangs. The call fails with -ETIMEDOUT, and so
 * does every later one until the file system answers. */
#pragma once

#include <sys/types.h>

#include "store/state_json.h"
#include "util/errands.h"
#include "util/words.h"

#define STATE_FILE_MAX ((size_t)128 << 20)

typedef struct {
    char *path;
    int directory; /* negative for a store that keeps nothing */
    bool durable;  /* sync each save; off for temporary state */
    /* Neither sync nor guard against a hang; set while a scenario's history is played. */
    bool hasty;
    Errands *errands;
    Errands *smartd_errands; /* separate, because smartd's directory may hang on its own */
} Store;

/* Creates the directory if need be and locks it against a second daemon. Simulated and real disks
 * never share one. */
int store_open(Store *store, const char *path, bool simulated, Error *error);

/* Chooses the user for a process that is about to give up root. If the directory's owner is not
 * root, this sets `uid` and `gid` to that owner. Otherwise it gives the directory to the user that
 * they already name. */
int store_choose_owner(const Store *store, uid_t *uid, gid_t *gid, Error *error);

void store_close(Store *store);
/* Deletes a temporary store, as far as the process may. */
void store_destroy(Store *store);

/* Adds the ids that have a file, sorted. */
int store_list(const Store *store, Words *ids);

/* Fills a zeroed record and delivery. Returns -EBADMSG if the file is damaged. After any other
 * error the file may be intact, and must not be overwritten. */
int store_load(const Store *store, const char *id, DiskRecord *record, Delivery *delivery,
               Error *error);

/* Renames a damaged file so that nothing overwrites it, and returns the new name, or NULL. */
char *store_set_aside(const Store *store, const char *id, int64_t now);

/* If this fails, the old file stays intact. */
int store_save(const Store *store, const DiskRecord *record, const Delivery *delivery);

/* Moves a disk's files to archive/, and sets `archived` to the state file's new path. */
int store_archive(const Store *store, const char *id, int64_t now, char **archived);
/* Deletes the state file of a disk that has no history. */
void store_remove(const Store *store, const char *id);

/* Returns for how many seconds the file system has hung, or 0. */
int64_t store_hung_for(const Store *store);

/* The factory list is long and never changes, so it has its own file and is not kept in memory. Any
 * thread may load it. The caller frees the set, which is empty if loading fails. */
int store_save_factory(const Store *store, const char *id, const DefectSet *factory);
int store_load_factory(const Store *store, const char *id, DefectSet *factory);

/* These two are for sent_mark.c. The first opens its file, extends it to at least `size` bytes, and
 * returns the descriptor. The second writes the byte after those, and returns true if that
 * worked. */
int store_open_sent_mark(const Store *store, size_t size);
bool store_touch_sent_mark(const Store *store, int fd, size_t size);
