/* The broker: a small process that keeps the right to send raw SCSI commands, so that the process
 * that parses replies and listens on the network need not. It passes on only what the allow-list
 * names, only to disks, and never looks at the data that a disk returns. */
#pragma once

#include <sys/types.h>

#include "host/raid/controller.h"

typedef struct Broker Broker;

/* Forks the broker. Call it while the process has one thread and its privileges. The broker refuses
 * every request for a kind of RAID controller that is not in `controllers`. */
int broker_start(ControllerSet controllers, Broker **broker);

ControllerSet broker_controllers(const Broker *broker);
/* Returns what privilege_handed_admin() returned when the broker was started. */
bool broker_was_handed_admin(const Broker *broker);

/* This descriptor reports end-of-file or a hang-up once the broker has died. */
int broker_fd(const Broker *broker);

/* Returns a transport that sends commands to `node` through the broker. Thread-safe. */
Transport *broker_open(Broker *broker, Node node);

/* Runs raid_list() in the broker. Thread-safe. */
int broker_list(Broker *broker, Node adapter, uint8_t list[RAID_LIST_SIZE]);

/* Closes the broker's socket, which makes the broker exit. So does the end of this process. */
void broker_free(Broker *broker);
