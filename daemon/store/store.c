#include "store/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/history_json.h"
#include "util/file.h"
#include "util/text.h"

#define STATE_SUFFIX ".json"
#define FACTORY_SUFFIX ".factory"
#define ARCHIVE "archive"
#define SIMULATED_MARK "simulated"
#define TEMPORARY ".saving"
#define SENT_MARK_FILE "receipt"
#define PATIENCE_SECONDS 5

typedef struct {
    char text[DISK_ID_SIZE + 80];
} Name;

static Name file_name(const char *id, const char *suffix) {
    Name name;
    snprintf(name.text, sizeof(name.text), "%s%s", id, suffix);
    return name;
}

typedef struct {
    struct dirent **entries;
    int count;
} Listing;

static void listing_free(Listing *listing) {
    for (int i = 0; i < listing->count; i++)
        free(listing->entries[i]);
    free(listing->entries);
}

static int is_not_dots(const struct dirent *entry) {
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* `count` is a negative errno on failure. */
static Listing list_directory(int directory, const char *name) {
    Listing listing = {0};
    listing.count = scandirat(directory, name, &listing.entries, is_not_dots, alphasort);
    if (listing.count < 0)
        listing.count = -errno;
    return listing;
}

static bool ends_with(const char *name, const char *suffix) {
    size_t length = strlen(name);
    return length > strlen(suffix) && strcmp(name + length - strlen(suffix), suffix) == 0;
}

static bool exists(const Store *store, const char *name) {
    return faccessat(store->directory, name, F_OK, AT_SYMLINK_NOFOLLOW) == 0;
}

static int check_simulated_mark(const Store *store, bool simulated, Error *error) {
    if (exists(store, SIMULATED_MARK))
        return simulated ? 0
                         : error_set(error, -EEXIST,
                                     "%s holds the state of simulated disks; real ones need a "
                                     "directory of their own",
                                     store->path);
    if (!simulated)
        return 0;
    CLEANUP(listing_free) Listing listing = list_directory(store->directory, ".");
    if (listing.count != 0)
        return error_set(error, -EEXIST,
                         "%s is not empty and may hold the state of real disks; a simulation needs "
                         "an empty directory",
                         store->path);
    AUTO_CLOSE int fd =
        openat(store->directory, SIMULATED_MARK, O_WRONLY | O_CREAT | O_CLOEXEC, 0640);
    return fd < 0 ? error_set(error, -errno, "cannot write to %s: %s", store->path, strerror(errno))
                  : 0;
}

int store_open(Store *store, const char *path, bool simulated, Error *error) {
    *store = (Store){.path = xstrdup(path),
                     .directory = -1,
                     .durable = true,
                     .errands = errands_new(PATIENCE_SECONDS),
                     .smartd_errands = errands_new(PATIENCE_SECONDS)};
    /* On a frozen file system, mkdir() would hang even if there is nothing to make. */
    if (access(path, F_OK) < 0 && mkdir(path, 0750) < 0 && errno != EEXIST)
        return error_set(error, -errno, "cannot create the state directory %s: %s", path,
                         strerror(errno));
    store->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->directory < 0)
        return error_set(error, -errno, "cannot open the state directory %s: %s", path,
                         strerror(errno));
    /* The lock is on the directory itself, so that it works on a full or read-only file system
     * too. */
    if (flock(store->directory, LOCK_EX | LOCK_NB) < 0)
        return error_set(error, -errno, "cannot lock the state directory %s: %s", path,
                         errno == EWOULDBLOCK ? "another defectd is using it" : strerror(errno));
    return check_simulated_mark(store, simulated, error);
}

static bool is_our_file(const char *name) {
    static const char *const names[] = {ARCHIVE, SIMULATED_MARK, TEMPORARY, SENT_MARK_FILE,
                                        "lost+found"};
    return ends_with(name, STATE_SUFFIX) || ends_with(name, FACTORY_SUFFIX) ||
           strstr(name, STATE_SUFFIX ".damaged-") || text_lookup(name, names, COUNT_OF(names)) >= 0;
}

/* Changes the owner of a file. A file with a second name is skipped, because it may be a hard link
 * that someone made to a file elsewhere. */
static void change_owner(const Store *store, const char *name, uid_t uid, gid_t gid) {
    AUTO_CLOSE int fd = openat(store->directory, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    if (fd >= 0 && fstat(fd, &status) == 0 && status.st_uid != uid &&
        (S_ISDIR(status.st_mode) || (S_ISREG(status.st_mode) && status.st_nlink == 1)))
        /* A failure shows later, when the file cannot be read. */
        (void)!fchownat(fd, "", uid, gid, AT_EMPTY_PATH);
}

int store_choose_owner(const Store *store, uid_t *uid, gid_t *gid, Error *error) {
    struct stat status;
    if (store->directory < 0 || fstat(store->directory, &status) < 0)
        return 0;
    CLEANUP(listing_free) Listing listing = list_directory(store->directory, ".");
    if (status.st_uid != 0) {
        *uid = status.st_uid;
        *gid = status.st_gid != 0 ? status.st_gid : *gid;
    } else {
        for (int i = 0; i < listing.count; i++)
            if (!is_our_file(listing.entries[i]->d_name))
                return error_set(error, -EEXIST,
                                 "defectd gives up root and must own its state directory, but will "
                                 "not take over %s, which holds other files such as %s; choose a "
                                 "directory for defectd alone",
                                 store->path, listing.entries[i]->d_name);
        if (fchown(store->directory, *uid, *gid) < 0 && errno != EROFS)
            return error_set(error, -errno, "cannot give %s to user %u: %s", store->path, *uid,
                             strerror(errno));
    }
    /* Root may have put files here, as from a backup. */
    for (int i = 0; i < listing.count; i++)
        if (is_our_file(listing.entries[i]->d_name))
            change_owner(store, listing.entries[i]->d_name, *uid, *gid);
    return 0;
}

void store_close(Store *store) {
    close_pointee(&store->directory);
    free(store->path);
    errands_free(store->errands);
    errands_free(store->smartd_errands);
    *store = (Store){.directory = -1};
}

static void remove_files(int parent, const char *name) {
    CLEANUP(listing_free) Listing listing = list_directory(parent, name);
    AUTO_CLOSE int directory = openat(parent, name, O_PATH | O_DIRECTORY | O_CLOEXEC);
    for (int i = 0; i < listing.count; i++)
        unlinkat(directory, listing.entries[i]->d_name, 0);
}

void store_destroy(Store *store) {
    if (store->directory < 0)
        return;
    remove_files(store->directory, ARCHIVE);
    unlinkat(store->directory, ARCHIVE, AT_REMOVEDIR);
    remove_files(store->directory, ".");
    rmdir(store->path);
}

int store_list(const Store *store, Words *ids) {
    if (store->directory < 0)
        return 0;
    CLEANUP(listing_free) Listing listing = list_directory(store->directory, ".");
    for (int i = 0; i < listing.count; i++) {
        char *name = listing.entries[i]->d_name;
        if (!ends_with(name, STATE_SUFFIX))
            continue;
        name[strlen(name) - strlen(STATE_SUFFIX)] = '\0';
        if (identity_valid_id(name))
            words_add(ids, xstrdup(name));
    }
    return MIN(listing.count, 0);
}

int store_load(const Store *store, const char *id, DiskRecord *record, Delivery *delivery,
               Error *error) {
    AUTO_BUFFER Buffer text = {0};
    int r = file_read(store->directory, file_name(id, STATE_SUFFIX).text, STATE_FILE_MAX, &text);
    if (r == -EFBIG)
        return error_set(error, r, "it is larger than the limit of %zu MiB", STATE_FILE_MAX >> 20);
    /* Some file systems give EBADMSG for a bad checksum. That is turned into EIO here, so that the
     * file is left in place and not set aside as damaged. */
    if (r < 0)
        return error_set(error, -EIO, "%s",
                         r == -EINVAL ? "it is not a regular file" : strerror(-r));
    r = state_decode(buffer_text(&text), text.length, record, delivery, error);
    if (r == 0 && strcmp(record->id, id) != 0) {
        r = error_set(error, -EBADMSG, "it holds the state of %s", record->id);
        record_clear(record);
        delivery_clear(delivery);
    }
    return r;
}

/* A piece of work on the directory. It has its own copy of all that it needs, because it may
 * outlast a caller that stops waiting. */
typedef struct Errand Errand;
struct Errand {
    int (*work)(Errand *errand);
    Store store; /* Only `directory` and `durable` are set. */
    char id[DISK_ID_SIZE];
    const char *suffix;
    Buffer text; /* to be written, or as read */
    int64_t now;
    int fd;
    size_t size;
    char *new_name;
    int result;
};

static void do_errand(void *errand) {
    ((Errand *)errand)->result = ((Errand *)errand)->work(errand);
}

static void errand_clear(Errand *errand) {
    buffer_free(&errand->text);
    free(errand->new_name);
}

static void discard_errand(void *errand) {
    errand_clear(errand);
    free(errand);
}

#define AUTO_ERRAND CLEANUP(errand_clear)

static int run(const Store *store, const char *id, Errand *errand) {
    errand->store =
        (Store){.directory = store->directory, .durable = store->durable && !store->hasty};
    TEXT_COPY(errand->id, id);
    if (store->hasty || !store->errands)
        return errand->work(errand);
    Errand *copy = xmemdup(errand, 1, sizeof(Errand));
    *errand = (Errand){0};
    if (!errands_run(store->errands, do_errand, discard_errand, copy))
        return -ETIMEDOUT;
    *errand = *copy;
    free(copy);
    return errand->result;
}

int64_t store_hung_for(const Store *store) {
    return store->errands ? errands_hung_for(store->errands) : 0;
}

/* Renames `from` to PREFIX-TIME[-N]SUFFIX, whichever is free first. */
static int move_to_dated(const Store *store, const char *from, const char *prefix,
                         const char *suffix, int64_t now, char **name) {
    for (unsigned attempt = 1;; attempt++) {
        AUTO_FREE char *counter = attempt > 1 ? xasprintf("-%u", attempt) : xstrdup("");
        *name = xasprintf("%s-%.10s%s%s", prefix, text_timestamp(now).text, counter, suffix);
        if (!exists(store, *name))
            return renameat(store->directory, from, store->directory, *name) < 0 ? -errno : 0;
        free(*name);
    }
}

static int set_aside(Errand *errand) {
    return move_to_dated(&errand->store, file_name(errand->id, STATE_SUFFIX).text,
                         file_name(errand->id, STATE_SUFFIX ".damaged").text, "", errand->now,
                         &errand->new_name);
}

char *store_set_aside(const Store *store, const char *id, int64_t now) {
    AUTO_ERRAND Errand errand = {set_aside, .now = now};
    return run(store, id, &errand) == 0 ? xstrdup(errand.new_name) : NULL;
}

static int write_temporary(const Store *store, const Buffer *text) {
    /* What a crash left behind may belong to another user, or be a link. */
    if (unlinkat(store->directory, TEMPORARY, 0) < 0 && errno != ENOENT)
        return -errno;
    int fd = openat(store->directory, TEMPORARY, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    if (fd < 0)
        return -errno;
    int r = file_write_all(fd, text->data, text->length);
    if (r == 0 && store->durable && fsync(fd) < 0)
        r = -errno;
    if (close(fd) < 0 && r == 0)
        r = -errno;
    return r;
}

static int replace_file(Errand *errand) {
    const Store *store = &errand->store;
    /* A file that could not be loaded again is not written. */
    if (errand->text.length > STATE_FILE_MAX ||
        json_is_too_costly(errand->text.data, errand->text.length))
        return -EFBIG;
    Name name = file_name(errand->id, errand->suffix);
    int r = write_temporary(store, &errand->text);
    if (r == 0 && renameat(store->directory, TEMPORARY, store->directory, name.text) < 0)
        r = -errno;
    if (r < 0)
        unlinkat(store->directory, TEMPORARY, 0);
    else if (store->durable && fsync(store->directory) < 0)
        r = -errno;
    return r;
}

int store_save(const Store *store, const DiskRecord *record, const Delivery *delivery) {
    if (store->directory < 0)
        return 0;
    if (store_hung_for(store) > 0)
        return -ETIMEDOUT; /* This saves the cost of encoding. */
    if (history_size(&record->history) > ENTRIES_MAX)
        return -EFBIG;
    AUTO_ERRAND Errand errand = {replace_file, .suffix = STATE_SUFFIX};
    state_encode(&errand.text, record, delivery);
    return run(store, record->id, &errand);
}

static int archive(Errand *errand) {
    const Store *store = &errand->store;
    const char *id = errand->id;
    if (mkdirat(store->directory, ARCHIVE, 0750) < 0 && errno != EEXIST)
        return -errno;
    AUTO_FREE char *prefix = xasprintf(ARCHIVE "/%s", id);
    int r = move_to_dated(store, file_name(id, STATE_SUFFIX).text, prefix, STATE_SUFFIX,
                          errand->now, &errand->new_name);
    if (r < 0)
        return r;
    AUTO_FREE char *factory = NULL;
    move_to_dated(store, file_name(id, FACTORY_SUFFIX).text, prefix, FACTORY_SUFFIX, errand->now,
                  &factory);
    fsync(store->directory); /* If this fails, a crash may bring the disk back as missing. */
    return 0;
}

int store_archive(const Store *store, const char *id, int64_t now, char **archived) {
    AUTO_ERRAND Errand errand = {archive, .now = now};
    int r = run(store, id, &errand);
    if (r == 0)
        *archived = xasprintf("%s/%s", store->path, errand.new_name);
    return r;
}

static int remove_state(Errand *errand) {
    return unlinkat(errand->store.directory, file_name(errand->id, STATE_SUFFIX).text, 0);
}

void store_remove(const Store *store, const char *id) {
    run(store, id, &(Errand){.work = remove_state});
}

int store_save_factory(const Store *store, const char *id, const DefectSet *factory) {
    if (store->directory < 0)
        return 0;
    AUTO_ERRAND Errand errand = {replace_file, .suffix = FACTORY_SUFFIX};
    factory_encode(&errand.text, factory);
    return run(store, id, &errand);
}

static int read_factory(Errand *errand) {
    return file_read(errand->store.directory, file_name(errand->id, FACTORY_SUFFIX).text,
                     STATE_FILE_MAX, &errand->text);
}

int store_load_factory(const Store *store, const char *id, DefectSet *factory) {
    *factory = (DefectSet){0};
    if (store->directory < 0 || !identity_valid_id(id))
        return -ENOENT;
    AUTO_ERRAND Errand errand = {.work = read_factory};
    Error error;
    int r = run(store, id, &errand);
    return r < 0 ? r
                 : factory_decode(buffer_text(&errand.text), errand.text.length, factory, &error);
}

/* Writing the file now allocates its block, which a full file system could not do later, when the
 * mapped page is written. */
static int open_sent_mark(Errand *errand) {
    AUTO_CLOSE int fd = openat(errand->store.directory, SENT_MARK_FILE,
                               O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    AUTO_FREE char *stored = xcalloc(errand->size, 1);
    if (fd < 0 || pread(fd, stored, errand->size, 0) < 0 ||
        file_write_all(fd, stored, errand->size) < 0)
        return -EIO;
    return take_fd(&fd);
}

int store_open_sent_mark(const Store *store, size_t size) {
    return run(store, "", &(Errand){open_sent_mark, .size = size});
}

static int touch_sent_mark(Errand *errand) {
    return (int)pwrite(errand->fd, "", 1, (off_t)errand->size);
}

bool store_touch_sent_mark(const Store *store, int fd, size_t size) {
    return run(store, "", &(Errand){touch_sent_mark, .fd = fd, .size = size}) == 1;
}
