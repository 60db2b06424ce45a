/* Reads, decodes and diffs the first disk's list, through the real broker and with the daemon's
 * own code, once for each line of input. It leaves out what the daemon does next with a change:
 * rules, events and saving. Prints how many defects were new. */
#include <stdio.h>

#include "host/host.h"
#include "kinds/kinds.h"
#include "model/history.h"
#include "util/text.h"

static int poll_and_diff(Poll *poll, History *history) {
    poll->expected_bytes = history->bytes;
    poll->depth = DEPTH_ROUTINE;
    poll_run(poll);
    if (poll->reading.state != STATE_OK) {
        fprintf(stderr, "list_probe: %s\n", poll->reading.why.text);
        return -1;
    }
    Change change = history_update(history, &poll->reading.list, history->read_at + 1, false);
    defect_set_free(&change.fresh);
    defect_set_free(&poll->reading.list.set);
    printf("%u\n", change.new_count);
    return fflush(stdout);
}

int main(void) {
    static const int64_t interval = DAY * USEC_PER_SECOND;
    static Poll poll;
    static History history;
    Broker *broker = NULL;
    sd_event *loop = NULL;
    if (broker_start(0, &broker) < 0 || sd_event_new(&loop) < 0 ||
        host_source_new(loop, NULL, broker, &interval, &poll.source) < 0 ||
        poll.source->scan(poll.source, &poll.paths, &poll.path_count) < 0 || poll.path_count != 1) {
        fputs("list_probe: cannot reach exactly one disk\n", stderr);
        return EXIT_FAILURE;
    }
    poll.drive = drive_new(kind_for(poll.paths));
    while (getchar() == '\n')
        if (poll_and_diff(&poll, &history) < 0)
            return EXIT_FAILURE;
    return EXIT_SUCCESS;
}
