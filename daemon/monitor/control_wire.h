/* How defectctl talks to defectd.
 *
 * A client connects to a Unix stream socket, sends one JSON object and a newline, and reads one
 * JSON object up to the end of the stream. A reply with an "error" member is a refusal.
 *
 *   {"command": "get", "path": "/api/v1/disks", "query": {"limit": "10"}}   the API's answer
 *   {"command": "look", "disk": ID}     {"ticket": N}; without "disk", at every disk
 *   {"command": "look", "ticket": N}    {"over": BOOL}
 *   {"command": "ack", "disk": ID}      {"acknowledged": N, "saved": BOOL}
 *   {"command": "unack", "disk": ID}    {"unacknowledged": N, "saved": BOOL}
 *   {"command": "poll", "disk": ID}     {"polls": {ID: N}}; without "disk", every disk. The poll
 *                                       is over when the disk's "polls" in the API exceeds N.
 *   {"command": "forget", "disk": ID}   {"archived": PATH}
 *   {"command": "test-alert"}           {"command_set": BOOL, "tests_done": N}. The test is
 *                                       over when "tests_done" in the next answer exceeds N.
 *   {"command": "test-result"}          {"tests_done": N, "failure": TEXT or null}
 *
 * The query socket takes only "get" and "look", from anyone who could also use HTTP. The control
 * socket takes everything, from root and the daemon's own user alone. */
#pragma once

#define CONTROL_REQUEST_MAX 4096
#define CONTROL_SOCKET "control"
#define QUERY_SOCKET "query"

/* The service has both sockets in RUNTIME_DIR. A simulation, or a daemon that a user runs by hand,
 * has only a control socket, under this abstract name with the uid of whoever started it. Anyone
 * can bind such a name, so a client must check that the peer has that uid. */
#define PERSONAL_SOCKET_FORMAT "defectd/%u/control"
