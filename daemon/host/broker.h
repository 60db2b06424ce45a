/* The broker: a small process that keeps the right to send raw SCSI commands, so that the process
 * that parses replies and listens on the network need not. It passes on only what the allow-list
 * names, only to disks, and never looks at the data that a disk returns. */
#pragma once

#include <sys/types.h>

#include "host/raid/megaraid_list.h"
#include "model/source.h"

typedef struct Broker Broker;

typedef enum {
    MEGARAID_OFF,
    MEGARAID_GRANTED, /* off, although the process was handed the capability for it */
    MEGARAID_ON,
} MegaraidUse;

/* Forks the broker. Call it while the process has one thread and its privileges. Without
 * `megaraid`, the broker refuses all that concerns such controllers. */
int broker_start(bool megaraid, Broker **broker);

MegaraidUse broker_megaraid_use(const Broker *broker);

/* Reports end-of-file or a hang-up once the broker has died. */
int broker_fd(const Broker *broker);

/* A transport to `node`. Thread-safe. */
Transport *broker_open(Broker *broker, Node node);

/* As megaraid_list(). Thread-safe. */
int broker_list(Broker *broker, uint32_t host, uint8_t list[MEGARAID_LIST_SIZE]);

/* The broker exits when this, or the end of the process, closes its socket. */
void broker_free(Broker *broker);
