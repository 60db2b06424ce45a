/* The state directory: a file per disk, each replaced atomically. Once it is loaded, no call waits
 * long for a file system that hangs: it fails with -ETIMEDOUT, and so do the rest until that one
 * returns. */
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
    bool hasty;    /* neither sync nor guard against a hang, for saves that can be made again */
    Errands *errands;
    Errands *smartd_errands; /* smartd's directory may hang while this one does not */
} Store;

/* Creates the directory if need be and locks it against a second daemon. Simulated and real disks
 * never share one. */
int store_open(Store *store, const char *path, bool simulated, Error *error);

/* For a process that is about to give up root: names the directory's owner if that is not root,
 * and otherwise gives the directory to the user that `uid` and `gid` name already. */
int store_choose_owner(const Store *store, uid_t *uid, gid_t *gid, Error *error);

void store_close(Store *store);
/* Deletes a temporary store, as far as the process may. */
void store_destroy(Store *store);

/* Adds the ids that have a file, sorted. */
int store_list(const Store *store, Words *ids);

/* Fills a zeroed record and delivery. -EBADMSG if the file is damaged; with any other error it may
 * be whole. */
int store_load(const Store *store, const char *id, DiskRecord *record, Delivery *delivery,
               Error *error);

/* Renames a damaged file so that nothing overwrites it, and returns the new name, or NULL. */
char *store_set_aside(const Store *store, const char *id, int64_t now);

/* On failure the old file stands, whole. */
int store_save(const Store *store, const DiskRecord *record, const Delivery *delivery);

/* Moves a disk's files to archive/, and sets `archived` to the state file's new path. */
int store_archive(const Store *store, const char *id, int64_t now, char **archived);
/* For a disk that has no history. */
void store_remove(const Store *store, const char *id);

/* Seconds for which the file system has hung, or 0. */
int64_t store_hung_for(const Store *store);

/* The factory list is long and never changes, so it has its own file and is not kept in memory.
 * Loading is thread-safe; it gives an empty set if there is none. */
int store_save_factory(const Store *store, const char *id, const DefectSet *factory);
int store_load_factory(const Store *store, const char *id, DefectSet *factory);

static inline void store_keep_factory(const Store *store, const char *id, DefectSet *factory) {
    (void)store, (void)id;
    defect_set_free(factory);
}

static inline void store_trim_cache(const Store *store) {
    (void)store;
}

/* For sent_mark.c. Returns the descriptor of its file, of at least `size` bytes. */
int store_open_sent_mark(const Store *store, size_t size);
/* Writes the byte after those, and returns whether that went through. */
bool store_touch_sent_mark(const Store *store, int fd, size_t size);
