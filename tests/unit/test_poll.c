/* A poll against a driver that behaves as sg does behind a controller that reports no residue. */
#include "unit.h"

#include <string.h>

#include "kinds/poll.h"
#include "scsi/reader.h"
#include "scsi/sense.h"
#include "scsi/transport.h"

static uint8_t kernel_buffer[512];
static size_t list_bytes_sent;

static ScsiReply execute(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    static const uint8_t idle[] = {0x70, 0, 0, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0x5e, 0x01, 0, 0, 0, 0};
    static const uint8_t list[] = {0, 0x0d, 0, 0, 0, 0, 0, 8, 0, 0, 9, 1, 0, 0, 0, 5};
    (void)transport;
    if (command->cdb[0] == OP_REQUEST_SENSE)
        memcpy(kernel_buffer, idle, sizeof(idle));
    else if (command->cdb[0] == OP_READ_DEFECT_DATA_12)
        memcpy(kernel_buffer, list, MIN(list_bytes_sent, command->in_length));
    else
        return (ScsiReply){
            .status = STATUS_CHECK_CONDITION, .sense = {0x72, 5, 0x20}, .sense_length = 8};
    memcpy(data, kernel_buffer, command->in_length);
    return (ScsiReply){.received = command->in_length};
}

static void close_node(Transport *transport) {
    (void)transport;
    memset(kernel_buffer, 0, sizeof(kernel_buffer));
}

static Transport *open_node(Source *source, const Path *path) {
    static Transport transport = {execute, close_node};
    (void)source, (void)path;
    return &transport;
}

static bool awake(Source *source, const Path *path) {
    (void)source, (void)path;
    return false;
}

static Poll run_poll(size_t bytes_sent) {
    static Source source = {.suspended = awake, .open = open_node};
    list_bytes_sent = bytes_sent;
    Poll poll = {.source = &source,
                 .paths = xcalloc(1, sizeof(Path)),
                 .path_count = 1,
                 .drive = drive_new(&scsi_kind)};
    poll_run(&poll);
    return poll;
}

TEST(a_whole_transfer_gives_the_defect) {
    Poll poll = run_poll(16);
    assert_int_equal(poll.reading.state, STATE_OK);
    assert_int_equal(poll.reading.list.set.count, 1);
    assert_int_equal(poll.reading.list.set.items[0].first, address_make(9, 1, 5));
    poll_clear(&poll);
}

TEST(the_rest_of_an_earlier_reply_is_not_taken_for_a_defect) {
    Poll poll = run_poll(8);
    assert_int_equal(poll.reading.state, STATE_ERROR);
    poll_clear(&poll);
}

static Outcome outcome_after(ScsiReply reply, int64_t seconds) {
    reply = reply_after(reply, seconds * 1000);
    return reply_outcome(&reply);
}

TEST(a_reset_that_ends_a_command_at_its_timeout_is_a_timeout) {
    const ScsiReply reset = {.error = -EAGAIN};
    assert_int_not_equal(outcome_after(reset, 1), OUTCOME_TIMED_OUT);
    assert_int_equal(outcome_after(reset, COMMAND_TIMEOUT_SECONDS), OUTCOME_TIMED_OUT);
    assert_int_equal(outcome_after((ScsiReply){.status = STATUS_BUSY}, 150), OUTCOME_TIMED_OUT);
    assert_int_equal(outcome_after((ScsiReply){0}, 150), OUTCOME_DONE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_whole_transfer_gives_the_defect),
        cmocka_unit_test(the_rest_of_an_earlier_reply_is_not_taken_for_a_defect),
        cmocka_unit_test(a_reset_that_ends_a_command_at_its_timeout_is_a_timeout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
