/* The broker: a small process that keeps the right to send raw SCSI commands, so that the process
 * that parses replies and listens on the network need not. It passes on only what the allow-list
 * names, only to disks, and never looks at the data that a disk returns. */
#pragma once

#include <sys/types.h>

#include "host/raid/controller.h"

typedef struct Broker Broker;

/* Forks the broker. Call it while the process has one thread and its privileges. The broker refuses
 * all that concerns other RAID controllers than these. */
int broker_start(ControllerSet controllers, Broker **broker);

ControllerSet broker_controllers(const Broker *broker);
/* As privilege_handed_admin() was at the start. */
bool broker_was_handed_admin(const Broker *broker);

/* Reports end-of-file or a hang-up once the broker has died. */
int broker_fd(const Broker *broker);

/* A transport to `node`. Thread-safe. */
Transport *broker_open(Broker *broker, Node node);

/* As raid_list(). Thread-safe. */
int broker_list(Broker *broker, Node adapter, uint8_t list[RAID_LIST_SIZE]);

/* The broker exits when this, or the end of the process, closes its socket. */
void broker_free(Broker *broker);
