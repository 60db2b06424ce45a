/* Between memory and the state directory, and from there to the journal.
 *
 * An event is saved before it is announced, and marked after. A process that dies in between finds
 * it unmarked, and the SentMark tells whether it went out. */
#pragma once

#include "monitor/disks.h"

/* Adds a disk for each state file. */
void saving_start(Monitor *monitor);
/* Saves what is unsaved, within a few seconds. */
void saving_flush(Monitor *monitor);
void saving_stop(Monitor *monitor);

/* For a new disk. If its file could not be loaded, that becomes its first event. */
void saving_claim_failure(Monitor *monitor, MonitoredDisk *monitored);
/* Logs the failures whose disk is not here. */
void saving_report_unclaimed(Monitor *monitor);

/* Saves the disk if it has changed, then announces its new events, each once. */
void save_and_announce(Monitor *monitor, MonitoredDisk *monitored);
/* Tells of each disk whose advice has changed with its arrays or their other members. */
void saving_review(Monitor *monitor);
/* True while the last save of any disk has failed. */
bool saving_fails(const Monitor *monitor);
/* Catches up once a state directory that hung answers again. Returns when to be called next. */
int64_t saving_retry(Monitor *monitor);

/* Acknowledges the disk's alerts, or undoes that. Returns how many it changed. */
unsigned acknowledge_disk(Monitor *monitor, MonitoredDisk *monitored, bool acknowledged);

/* Ends what is open for a missing disk and archives its history; `archived` is the file, for the
 * caller to free. */
int forget_disk(Monitor *monitor, MonitoredDisk *monitored, char **archived, Error *error);
/* Frees the forgotten disks whose events are all out. */
void drop_forgotten_disks(Monitor *monitor);
