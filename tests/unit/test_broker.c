/* Whatever the main process sends, the broker passes on only harmless commands, only to disks. */
#include "unit.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "forbidden.h"
#include "host/broker_wire.h"
#include "host/sg.h"
#include "scsi/allowlist.h"
#include "util/file.h"
#include "util/random.h"

#define KINDS 11

static ScsiCommand ordinary_command(unsigned kind) {
    const ScsiCommand commands[KINDS] = {
        command_request_sense(),
        command_inquiry(),
        command_inquiry_vpd(0x80),
        command_mode_sense(0x1a),
        command_log_sense(0x15, 1, 512),
        command_read_defects_10(LIST_GROWN | 5, 4),
        command_read_defects_12(LIST_PRIMARY | 4, 8191, 64),
        command_send_translation(12345, 3, 5),
        command_receive_translation(),
        command_element_status(2080),
        command_read_capacity(),
    };
    return commands[kind];
}

TEST(every_command_that_defectd_builds_is_allowed) {
    for (unsigned kind = 0; kind < KINDS; kind++) {
        ScsiCommand command = ordinary_command(kind);
        assert_true(command_allowed(&command));
        assert_false(command_is_forbidden(&command));
    }
}

TEST(no_change_to_one_byte_lets_harm_through) {
    unsigned refused = 0;
    for (unsigned kind = 0; kind < KINDS; kind++) {
        for (size_t offset = 0; offset < sizeof(ScsiCommand); offset++) {
            for (unsigned value = 0; value < 256; value++) {
                ScsiCommand command = ordinary_command(kind);
                ((uint8_t *)&command)[offset] = (uint8_t)value;
                assert_false(command_allowed(&command) && command_is_forbidden(&command));
                refused += command_is_forbidden(&command);
            }
        }
    }
    assert_true(refused > 10000);
}

TEST(known_dangers_are_refused) {
    ScsiCommand format_unit = {.cdb = {0x04}, .cdb_length = 6};
    ScsiCommand start_unit = {.cdb = {0x1b, 0, 0, 0, 1}, .cdb_length = 6};
    ScsiCommand read_data = {.cdb = {0x28, [8] = 1}, .cdb_length = 10, .in_length = 512};
    ScsiCommand self_test = command_send_translation(1, 3, 5);
    self_test.cdb[1] |= 0x04;
    ScsiCommand rebuild_assist = command_send_translation(1, 3, 5);
    rebuild_assist.out[0] = 0x42;
    ScsiCommand save_logs = command_log_sense(3, 0, 4);
    save_logs.cdb[1] = 0x01;
    const ScsiCommand *dangers[] = {&format_unit, &start_unit,     &read_data,
                                    &self_test,   &rebuild_assist, &save_logs};
    for (size_t i = 0; i < COUNT_OF(dangers); i++) {
        assert_false(command_allowed(dangers[i]));
        assert_true(command_is_forbidden(dangers[i]));
    }
}

/* Service actions 18h to 1Ah destroy all data, and transfer none, so a length of 0 is tried too. */
TEST(no_other_service_action_passes) {
    static const uint16_t sizes[] = {0, 32, 2080};
    for (unsigned action = 0; action < 256; action++) {
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            for (uint8_t length = 0; length <= 32; length++) {
                ScsiCommand command = command_element_status(sizes[i]);
                command.cdb[1] = (uint8_t)action;
                command.cdb_length = length;
                bool reads = action == 0x17 || (action == 0x10 && sizes[i] == 32);
                assert_int_equal(command_allowed(&command), reads && length == 16);
            }
        }
    }
}

static unsigned passed;
static unsigned harmful;

static ScsiReply count_command(Transport *transport, const ScsiCommand *command, uint8_t *data) {
    (void)transport, (void)data;
    passed++;
    harmful += command_is_forbidden(command);
    return (ScsiReply){0};
}

static void close_nothing(Transport *transport) {
    (void)transport;
}

static Transport *open_counting(Node node, int *error) {
    static Transport transport = {count_command, close_nothing};
    (void)node, (void)error;
    return &transport;
}

static void *serve(void *channel) {
    broker_serve_channel(*(int *)channel, open_counting);
    return NULL;
}

TEST(mangled_requests_never_reach_a_disk) {
    int pair[2];
    pthread_t broker;
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    assert_int_equal(pthread_create(&broker, NULL, serve, &pair[1]), 0);
    Random random = {1};
    unsigned refused = 0;
    const unsigned rounds = 20000;
    for (unsigned round = 0; round < rounds; round++) {
        BrokerRequest request = {.operation = BROKER_EXECUTE,
                                 .command = ordinary_command(random_below(&random, KINDS))};
        for (unsigned flips = random_below(&random, 5); flips > 0; flips--)
            ((uint8_t *)&request.command)[random_below(&random, sizeof(ScsiCommand))] ^=
                (uint8_t)(1U << random_below(&random, 8));
        ScsiReply reply;
        assert_int_equal(file_write_all(pair[0], &request, sizeof(request)), 0);
        assert_int_equal(file_read_exactly(pair[0], &reply, sizeof(reply)), 0);
        refused += reply.error == -EPROTO;
    }
    close(pair[0]);
    pthread_join(broker, NULL);
    close(pair[1]);
    assert_int_equal(harmful, 0);
    assert_int_equal(passed + refused, rounds);
    assert_in_range(passed, rounds / 10, rounds * 9 / 10);
}

TEST(a_node_number_names_nothing_but_sg_or_sd) {
    Random random = {2};
    for (unsigned round = 0; round < 100000; round++) {
        Node node = {.kind = round % 2 ? NODE_SG : NODE_SD,
                     .number = (uint32_t)random_next(&random) >> random_below(&random, 32)};
        char name[16];
        node_name(node, name);
        assert_memory_equal(name, node.kind == NODE_SG ? "sg" : "sd", 2);
        assert_int_equal(
            strspn(name + 2, node.kind == NODE_SG ? "0123456789" : "abcdefghijklmnopqrstuvwxyz"),
            strlen(name + 2));
        Node parsed = {0};
        if (node.number < 1000000) {
            assert_true(node_from_name(name, &parsed));
            assert_memory_equal(&parsed, &node, sizeof(Node));
        }
    }
    char name[16];
    node_name((Node){.kind = NODE_SD, .number = 26}, name);
    assert_string_equal(name, "sdaa");
    int error = 0;
    assert_null(sg_open((Node){.kind = 77}, &error));
    assert_int_equal(error, -ENODEV);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command_that_defectd_builds_is_allowed),
        cmocka_unit_test(no_change_to_one_byte_lets_harm_through),
        cmocka_unit_test(known_dangers_are_refused),
        cmocka_unit_test(no_other_service_action_passes),
        cmocka_unit_test(mangled_requests_never_reach_a_disk),
        cmocka_unit_test(a_node_number_names_nothing_but_sg_or_sd),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
