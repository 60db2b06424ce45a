/* The broker: a small process that keeps the right to send raw SCSI commands, so that the process
 * that parses replies and listens on the network need not. It passes on only what the allow-list
 * names, only to disks, and never looks inside a reply. */
#pragma once

#include <sys/types.h>

#include "device/source.h"

typedef struct Broker Broker;

/* Forks the broker. Call it while the process has one thread and its privileges. */
int broker_start(Broker **broker);

/* Reports end-of-file or a hang-up once the broker has died. */
int broker_fd(const Broker *broker);

/* A transport to `node`. Thread-safe. */
Transport *broker_open(Broker *broker, Node node);

/* The broker exits when this, or the end of the process, closes its socket. */
void broker_free(Broker *broker);
