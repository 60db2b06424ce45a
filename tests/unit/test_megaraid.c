/* Tests the MegaRAID transport and search against a fake controller that replaces ioctl(). The fake
 * reads each packet by the offsets in the kernel's header, and shares no definition with the code
 * that it checks. */
#include <errno.h>
#include <scsi/sg_unaligned.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "ata/command.h"
#include "ata/reader.h"
#include "host/broker_wire.h"
#include "host/raid/search.h"
#include "scsi/list_reader.h"
#include "scsi/reader.h"
#include "sim/disk.h"
#include "util/file.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define NODE_FD 77
#define HOST 3
#define ENCLOSURE_TYPE 0x0d

typedef struct {
    uint16_t id;
    uint8_t type;
    uint8_t slot;
    uint64_t address;
    SimDisk *disk;
} Device;

static struct {
    Device devices[8];
    size_t count;
    int list_status;
    int scsi_status;    /* The firmware's status, or a negative errno for the ioctl. */
    int ck_cond_status; /* If not 0, the status of each command that asks for ATA registers. */
    atomic_int scsi_frames;
} firmware;

static int list_devices(uint8_t *list) {
    sg_put_unaligned_le32((uint32_t)(8 + 24 * firmware.count), list);
    sg_put_unaligned_le32((uint32_t)firmware.count, list + 4);
    for (size_t i = 0; i < firmware.count; i++) {
        uint8_t *entry = list + 8 + 24 * i;
        sg_put_unaligned_le16(firmware.devices[i].id, entry);
        sg_put_unaligned_le16(32, entry + 2);
        entry[5] = firmware.devices[i].slot;
        entry[6] = firmware.devices[i].type;
        sg_put_unaligned_le64(firmware.devices[i].address, entry + 8);
    }
    return firmware.list_status;
}

static int pass_through(const uint8_t *frame, struct iovec buffer, uint8_t *sense) {
    firmware.scsi_frames++;
    SimDisk *disk = NULL;
    for (size_t i = 0; i < firmware.count; i++)
        disk = firmware.devices[i].id == frame[4] ? firmware.devices[i].disk : disk;
    if (firmware.scsi_status || !disk)
        return disk ? firmware.scsi_status : 0x0c;
    if (firmware.ck_cond_status && frame[0x20] == 0x85 && frame[0x22] & 0x20)
        return firmware.ck_cond_status;
    bool out = sg_get_unaligned_le16(frame + 0x10) == 0x08;
    SimRequest request = {.cdb = frame + 0x20,
                          .cdb_length = frame[6],
                          .out = buffer.iov_base,
                          .out_length = out ? buffer.iov_len : 0,
                          .in_length = out ? 0 : buffer.iov_len};
    while (sim_disk_hangs(disk, &request))
        usleep(1000);
    ScsiReply reply;
    sim_disk_execute(disk, &request, buffer.iov_base, &reply);
    memcpy(sense, reply.sense, MIN(reply.sense_length, frame[1]));
    return reply.status == STATUS_GOOD ? 0 : 0x2d;
}

/* This also runs on worker threads, where cmocka cannot fail a test, so a bad packet gets
 * EINVAL. */
int __wrap_ioctl(int fd, unsigned long request, uint8_t *packet) {
    uint16_t host = 0;
    struct {
        uint32_t sgl_off, sge_count, sense_off, sense_len;
    } fields;
    struct iovec buffer;
    uint8_t *sense = NULL;
    uint8_t *frame = packet + 20;
    memcpy(&host, packet, sizeof(host));
    memcpy(&fields, packet + 4, sizeof(fields));
    memcpy(&buffer, frame + 128, sizeof(buffer));
    memcpy(&sense, frame + 0x18, sizeof(sense));

    bool sane = fd == NODE_FD && request == _IOWR('M', 1, char[148 + 16 * sizeof(buffer)]) &&
                fields.sge_count == (buffer.iov_len > 0) && frame[7] == fields.sge_count &&
                (buffer.iov_len > 0) == (sg_get_unaligned_le16(frame + 0x10) != 0) &&
                sg_get_unaligned_le32(frame + 0x14) == buffer.iov_len;
    int status = -EINVAL;
    if (host != HOST)
        status = -ENODEV;
    else if (sane && frame[0] == 5 && fields.sgl_off == 0x28 &&
             sg_get_unaligned_le32(frame + 0x18) == 0x02010000)
        status = list_devices(buffer.iov_base);
    else if (sane && frame[0] == 4 && fields.sgl_off == 0x30 && fields.sense_off == 0x18 &&
             fields.sense_len == frame[1])
        status = pass_through(frame, buffer, sense);
    frame[2] = status < 0 ? frame[2] : (uint8_t)status;
    errno = -status;
    return status < 0 ? -1 : 0;
}

static void apply(SimDisk *disk, const char *statement) {
    Error error;
    assert_int_equal(sim_disk_apply(disk, statement, &error), 0);
}

static SimDisk *add_device(uint16_t id, uint8_t type, const char *serial) {
    SimDisk *disk = sim_disk_new(serial);
    AUTO_FREE char *statement = xasprintf("serial %s", serial);
    apply(disk, statement);
    firmware.devices[firmware.count] =
        (Device){id, type, (uint8_t)firmware.count, 0x500 + id, disk};
    firmware.count++;
    return disk;
}

static Transport *open_member(uint32_t id) {
    int error = 0;
    Transport *transport = raid_open((Node){NODE_RAID, id, HOST, 0}, &error);
    assert_non_null(transport);
    return transport;
}

static int open_error(uint32_t id, uint32_t host) {
    int error = 0;
    assert_null(raid_open((Node){NODE_RAID, id, host, 0}, &error));
    return error;
}

static ScsiReply send_once(uint32_t id, ScsiCommand command) {
    AUTO_FREE uint8_t *data = xcalloc(1, command.in_length);
    Transport *transport = open_member(id);
    ScsiReply reply = transport->execute(transport, &command, data);
    transport->close(transport);
    return reply;
}

static ListRead read_list(uint32_t id) {
    Drive drive = drive_new(&scsi_kind);
    Session session = {
        .transport = open_member(id), .drive = &drive, .unit = drive_unit(&drive, 0)};
    ListRead read = {0};
    assert_int_equal(list_read(&session, LIST_GROWN, 0, &read), OUTCOME_DONE);
    session_close(&session);
    drive_free(&drive);
    defect_set_free(&read.set);
    return read;
}

static void all_is_refused_without_the_setting(void **state) {
    (void)state;
    add_device(8, 0, "A");
    assert_int_equal(open_error(8, HOST), -EPROTO);

    int pair[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    BrokerRequest request = {.operation = BROKER_LIST, .node.host = HOST};
    assert_int_equal(file_write_all(pair[0], &request, sizeof(request)), 0);
    shutdown(pair[0], SHUT_WR);
    broker_serve_channel(pair[1], raid_open);
    ScsiReply reply;
    assert_int_equal(file_read_exactly(pair[0], &reply, sizeof(reply)), 0);
    assert_int_equal(reply.error, -EPROTO);
    assert_int_equal(reply.received, 0);
    close(pair[0]);
    close(pair[1]);
}

static void only_listed_disks_can_be_opened(void **state) {
    (void)state;
    add_device(0, ENCLOSURE_TYPE, "E");
    add_device(8, 0, "A");
    add_device(256, 0, "B");
    assert_int_equal(open_error(0, HOST), -ENODEV);
    assert_int_equal(open_error(9, HOST), -ENODEV);
    assert_int_equal(open_error(256, HOST), -ENODEV); /* Cut to a byte, this is the enclosure. */
    assert_int_equal(open_error(256 + 8, HOST), -ENODEV); /* Cut to a byte, this is A. */
    assert_int_equal(open_error(8, HOST + 1), -ENODEV);
    assert_int_equal(open_error(8, HOST + 65536), -ENODEV);
    firmware.list_status = 0x02;
    assert_int_equal(open_error(8, HOST), -EIO);
    megaraid_use_node(-EPERM);
    assert_int_equal(open_error(8, HOST), -EACCES);
    assert_int_equal(firmware.scsi_frames, 0);
}

static void a_list_is_checked_against_its_sizes(void **state) {
    (void)state;
    uint8_t list[32] = {32, 0, 0, 0, 1, 0, 0, 0, 0x11, 0, 0xfc, 0, 1, 7, 0, 1, 0x55};
    AUTO_FREE RaidMember *disks = NULL;
    size_t count = 0;
    assert_int_equal(megaraid.decode(list, 31, &disks, &count), -EBADMSG);
    assert_int_equal(megaraid.decode(list, 7, &disks, &count), -EBADMSG);
    assert_int_equal(megaraid.decode((uint8_t[32]){0}, 32, &disks, &count), -EBADMSG);
    assert_int_equal(megaraid.decode((uint8_t[32]){32, [4] = 2}, 32, &disks, &count), -EBADMSG);
    assert_int_equal(megaraid.decode(list, 32, &disks, &count), 0);
    assert_int_equal(count, 1);
    assert_int_equal(disks[0].id, 17);
    assert_string_equal(disks[0].enclosure, "252");
    assert_string_equal(disks[0].slot, "7");
    assert_int_equal(disks[0].address, 0x55);
}

static void a_recovered_error_keeps_its_data(void **state) {
    (void)state;
    SimDisk *disk = add_device(8, 0, "A");
    apply(disk, "grow 5");
    apply(disk, "formats bytes-from-index");
    for (int descriptor = 0; descriptor <= 1; descriptor++) {
        apply(disk, descriptor ? "sense descriptor" : "sense fixed");
        ScsiReply reply = send_once(8, command_read_defects_12(LIST_GROWN | 5, 0, 48));
        Sense sense = sense_decode(reply.sense, reply.sense_length);
        assert_int_equal(reply.status, STATUS_CHECK_CONDITION);
        assert_int_equal(sense.key << 8 | sense.asc, 0x11c);
        ListRead read = read_list(8);
        assert_int_equal(read.extent, LIST_WHOLE);
        assert_int_equal(read.descriptors, 5);
    }
}

static void data_goes_out_too(void **state) {
    (void)state;
    add_device(8, 0, "A");
    assert_int_equal(send_once(8, command_send_translation(1700, 0, 5)).status, STATUS_GOOD);
    uint8_t page[252];
    ScsiCommand command = command_receive_translation();
    Transport *transport = open_member(8);
    transport->execute(transport, &command, page);
    transport->close(transport);
    assert_memory_equal(page + 6, ((uint8_t[]){0, 0, 0, 1, 0, 0, 0, 0}), 8); /* 0/1/0 */
}

static void a_command_without_data_brings_back_its_registers(void **state) {
    (void)state;
    const ScsiCommand check_power_mode = {{0x85, 0x06, 0x20, [14] = 0xe5}, .cdb_length = 16};
    apply(add_device(8, 0, "A"), "vendor ATA");
    ScsiReply reply = send_once(8, check_power_mode);
    assert_int_equal(reply.status, STATUS_CHECK_CONDITION);
    assert_int_equal(reply.sense_length, 22);
    assert_int_equal(reply.sense[13], 0xff); /* COUNT: active */
    assert_int_equal(reply.sense[21], 0x50); /* STATUS, the last byte */
}

static Transport *open_path(Source *source, const Path *path) {
    (void)source;
    return open_member(path->node.number);
}

/* Returns the state that one poll of the SATA member 8 ends in, and sets `count`. */
static DiskState poll_sata_member(bool just_used, uint32_t *count) {
    Path path = {.node = {NODE_RAID, 8, HOST, 0}, .member = true};
    assert_int_equal(session_identify(open_member(8), &path.identity, &(Error){0}), 0);
    Poll poll = {.source = &(Source){.open = open_path},
                 .drive = drive_new(&ata_kind),
                 .rest.if_power_unknown = just_used ? APPROACH_READ : APPROACH_REPORT};
    ata_kind.read(&poll, &path);
    *count = poll.reading.list.descriptors;
    drive_free(&poll.drive);
    return poll.reading.state;
}

static void a_member_is_read_although_the_firmware_fails_ck_cond(void **state) {
    (void)state;
    SimDisk *disk = add_device(8, 0, "A");
    apply(disk, "vendor ATA");
    apply(disk, "grow 900");
    uint32_t count = 0;
    for (int status = 0x2d; status <= 0x2e; status++) {
        firmware.ck_cond_status = status;
        assert_int_equal(poll_sata_member(false, &count), STATE_STANDBY);
        assert_int_equal(poll_sata_member(true, &count), STATE_OK);
        assert_int_equal(count, 900);
    }
    firmware.ck_cond_status = 0x0c; /* the member has gone */
    assert_int_equal(poll_sata_member(true, &count), STATE_ERROR);

    firmware.scsi_status = 0x2e;
    ScsiReply reply = send_once(8, ata_command(ATA_SMART_DATA));
    assert_int_equal(reply_outcome(&reply), OUTCOME_PATH_FAILED);
}

static void statuses_become_outcomes(void **state) {
    (void)state;
    static const struct {
        int status;
        Outcome outcome;
    } cases[] = {
        {0x0c, OUTCOME_PATH_FAILED},    {0x20, OUTCOME_BUSY},        {0x2d, OUTCOME_BUSY},
        {0x2e, OUTCOME_PATH_FAILED},    {0x2f, OUTCOME_BUSY},        {0x36, OUTCOME_BUSY},
        {0x03, OUTCOME_PATH_FAILED},    {0xff, OUTCOME_PATH_FAILED}, {-ENOMEM, OUTCOME_BUSY},
        {-ENODEV, OUTCOME_PATH_FAILED}, {-EBUSY, OUTCOME_BUSY},      {-EFAULT, OUTCOME_PATH_FAILED},
    };
    add_device(8, 0, "A");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        firmware.scsi_status = cases[i].status;
        ScsiReply reply = send_once(8, command_inquiry());
        assert_int_equal(reply_outcome(&reply), cases[i].outcome);
        assert_int_equal(reply.received, 0);
    }
}

static void a_long_list_is_paged_or_else_counted(void **state) {
    (void)state;
    SimDisk *disk = add_device(8, 0, "A");
    ScsiCommand too_long = command_read_defects_12(LIST_GROWN | 5, 0, MEGARAID_TRANSFER_MAX + 1);
    assert_int_equal(send_once(8, too_long).error, -EMSGSIZE);
    assert_int_equal(firmware.scsi_frames, 0);

    apply(disk, "grow 20000");
    assert_int_equal(read_list(8).extent, LIST_WHOLE);
    apply(disk, "index ignored");
    assert_int_equal(read_list(8).extent, LIST_COUNT_ONLY);
    apply(disk, "shrink 3617");
    ListRead read = read_list(8);
    assert_int_equal(read.extent, LIST_WHOLE);
    assert_int_equal(read.descriptors, 16383);
}

static sd_event *loop;
static Workers *workers;
static RaidSearch *search;
static unsigned changes;

static int list_directly(void *owner, Node adapter, uint8_t list[RAID_LIST_SIZE]) {
    (void)owner;
    return raid_list(adapter, list);
}

static Transport *open_directly(void *owner, Node node) {
    (void)owner;
    int error = 0;
    return raid_open(node, &error);
}

static void on_progress(void *owner, bool paths_changed) {
    (void)owner;
    changes += paths_changed;
}

static void take_a_result(void) {
    assert_true(sd_event_run(loop, 60 * UINT64_C(1000000)) > 0);
}

static void search_to_the_end(void) {
    raid_search_start(search, &(Node){.kind = NODE_RAID, .host = HOST}, 1);
    while (raid_search_busy(search))
        take_a_result();
}

static int reach(void) {
    return raid_search_error(search, (Node){.kind = NODE_RAID, .host = HOST});
}

static void assert_found(const char *expected) {
    AUTO_FREE Path *paths = NULL;
    size_t count = 0;
    raid_search_add_paths(search, &paths, &count);
    AUTO_BUFFER Buffer text = {0};
    for (size_t i = 0; i < count; i++) {
        assert_true(paths[i].member);
        buffer_printf(&text, "%s=%s@%s:%s ", paths[i].device, paths[i].identity.serial,
                      paths[i].enclosure, paths[i].slot);
    }
    assert_string_equal(buffer_text(&text), expected);
}

static void members_are_asked_their_names_once(void **state) {
    (void)state;
    add_device(32, ENCLOSURE_TYPE, "E");
    add_device(8, 0, "A");
    add_device(264, 0, "FAR");
    search_to_the_end();
    assert_found("megaraid3,8=A@32:1 ");
    assert_int_equal(firmware.scsi_frames, 3);
    assert_int_equal(reach(), -ESRCH);

    changes = 0;
    search_to_the_end();
    assert_int_equal(firmware.scsi_frames, 3);
    assert_int_equal(changes, 0);
    add_device(9, 0, "B");
    search_to_the_end();
    assert_found("megaraid3,8=A@32:1 megaraid3,9=B@32:3 ");
    assert_int_equal(firmware.scsi_frames, 6);
}

static void members_go_and_are_replaced(void **state) {
    (void)state;
    add_device(8, 0, "A");
    search_to_the_end();
    apply(firmware.devices[0].disk, "serial NEW");
    firmware.devices[0].address++;
    search_to_the_end();
    assert_found("megaraid3,8=NEW@32:0 ");

    changes = 0;
    firmware.devices[0].type = ENCLOSURE_TYPE;
    search_to_the_end();
    assert_found("");
    assert_int_equal(changes, 1);
}

static void a_failed_listing_loses_no_member(void **state) {
    (void)state;
    add_device(8, 0, "A");
    search_to_the_end();
    firmware.list_status = -EBUSY;
    search_to_the_end();
    assert_found("megaraid3,8=A@32:0 ");
    assert_int_equal(reach(), -EBUSY);
    raid_search_start(search, NULL, 0); /* A controller that has gone does lose its members. */
    assert_found("");
}

static void half_a_name_is_no_name(void **state) {
    (void)state;
    apply(add_device(8, 0, "A"), "fault busy on=inquiry after=1 count=1");
    search_to_the_end();
    assert_found("");
    search_to_the_end();
    assert_found("megaraid3,8=A@32:0 ");
}

static void a_hung_member_holds_up_no_other(void **state) {
    (void)state;
    SimDisk *hung = add_device(8, 0, "A");
    apply(hung, "hang");
    add_device(9, 0, "B");
    for (int round = 0; round < 2; round++) {
        raid_search_start(search, &(Node){.kind = NODE_RAID, .host = HOST}, 1);
        while (workers_busy(workers) > 1 || changes == 0)
            take_a_result();
        assert_found("megaraid3,9=B@32:1 ");
        assert_true(raid_search_busy(search));
        assert_int_equal(reach(), -EINPROGRESS);
    }
    apply(hung, "release");
    search_to_the_end();
    assert_found("megaraid3,8=A@32:0 megaraid3,9=B@32:1 ");
    assert_int_equal(reach(), 0);
    assert_int_equal(firmware.scsi_frames, 6);
}

static int set_up(void **state) {
    (void)state;
    megaraid_use_node(NODE_FD);
    if (sd_event_new(&loop) < 0 || workers_new(loop, &workers) < 0)
        return -1;
    search =
        raid_search_new(workers, (RaidAccess){NULL, list_directly, open_directly, on_progress});
    return 0;
}

static int tear_down(void **state) {
    (void)state;
    raid_search_free(search);
    workers_free(workers);
    loop = sd_event_unref(loop);
    for (size_t i = 0; i < firmware.count; i++)
        sim_disk_free(firmware.devices[i].disk);
    memset(&firmware, 0, sizeof(firmware));
    changes = 0;
    return 0;
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        /* This must run before set_up() turns the controller on. */
        cmocka_unit_test_teardown(all_is_refused_without_the_setting, tear_down),
        TEST(only_listed_disks_can_be_opened),
        TEST(a_list_is_checked_against_its_sizes),
        TEST(a_recovered_error_keeps_its_data),
        TEST(data_goes_out_too),
        TEST(a_command_without_data_brings_back_its_registers),
        TEST(a_member_is_read_although_the_firmware_fails_ck_cond),
        TEST(statuses_become_outcomes),
        TEST(a_long_list_is_paged_or_else_counted),
        TEST(members_are_asked_their_names_once),
        TEST(members_go_and_are_replaced),
        TEST(a_failed_listing_loses_no_member),
        TEST(half_a_name_is_no_name),
        TEST(a_hung_member_holds_up_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
