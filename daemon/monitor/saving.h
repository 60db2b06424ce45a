/* Loads and saves the disks' state files, and announces their events in the journal.
 *
 * An event is saved, then announced, then saved again as announced. If the process dies between
 * the last two steps, the next one learns from the SentMark whether the event was sent. */
#pragma once

#include "monitor/disks.h"

/* Adds a disk for each state file. */
void saving_start(Monitor *monitor);
/* Saves what is unsaved, within a few seconds. */
void saving_flush(Monitor *monitor);
void saving_stop(Monitor *monitor);

/* Call for a new disk. If its state file could not be loaded, that becomes its first event. */
void saving_claim_failure(Monitor *monitor, MonitoredDisk *monitored);
/* Logs the state files that could not be loaded and whose disks are not present. */
void saving_report_unclaimed(Monitor *monitor);

/* Saves the disk if it has changed, then announces its new events, each once. */
void save_and_announce(Monitor *monitor, MonitoredDisk *monitored);
/* Announces new verdicts for disks whose advice has changed because their arrays have. */
void saving_review(Monitor *monitor);
/* True while the last save of any disk has failed. */
bool saving_fails(const Monitor *monitor);
/* Repeats the saves that timed out. Returns the uptime at which to call again, or NEVER. */
int64_t saving_retry(Monitor *monitor);

/* Acknowledges the disk's alerts, or undoes that. Returns how many it changed. */
unsigned acknowledge_disk(Monitor *monitor, MonitoredDisk *monitored, bool acknowledged);

/* Ends the alerts of a missing disk, and archives its history. Sets `archived` to the archive's
 * path, which the caller frees. */
int forget_disk(Monitor *monitor, MonitoredDisk *monitored, char **archived, Error *error);
/* Frees the forgotten disks whose events have all been delivered. */
void drop_forgotten_disks(Monitor *monitor);
