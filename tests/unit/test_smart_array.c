/* Tests the broker's side of a Smart Array with bad requests and bad replies. Whole polls are
 * tested in tests/reading/test_smart_array.py. */
#include "unit.h"

#include <scsi/sg_unaligned.h>

#include "cciss.h"
#include "scsi/sense.h"

typedef struct {
    uint8_t report[8 + 24 * 8];
    ErrorInfo_struct report_result;
    uint8_t details[2560];
    ErrorInfo_struct details_result;
    int disk_errno;
    ErrorInfo_struct disk_result;
    unsigned frames;
    unsigned disk_frames;
    IOCTL_Command_struct last;
} Firmware;

static Firmware firmware;

static int cciss_answer(IOCTL_Command_struct *frame) {
    firmware.frames++;
    firmware.last = *frame;
    if (sg_get_unaligned_be64(frame->LUN_info.LunAddrBytes) != 0) {
        firmware.disk_frames++;
        frame->error_info = firmware.disk_result;
        return firmware.disk_errno;
    }
    if (frame->Request.CDB[0] == 0xc3) {
        memcpy(frame->buf, firmware.report, sizeof(firmware.report));
        frame->error_info = firmware.report_result;
    } else {
        memcpy(frame->buf, firmware.details, sizeof(firmware.details));
        frame->error_info = firmware.details_result;
    }
    return 0;
}

static void add_device(uint8_t bus, uint8_t target, uint8_t type, uint8_t flags) {
    uint32_t length = sg_get_unaligned_be32(firmware.report);
    const uint8_t entry[24] = {[3] = 0xc0, [6] = target, bus, [16] = type, flags};
    memcpy(firmware.report + 8 + length, entry, sizeof(entry));
    sg_put_unaligned_be32(length + 24, firmware.report);
}

/* Drive 8 is a SAS disk in bay 3. */
static int set_up(void **state) {
    (void)state;
    firmware = (Firmware){.report = {[4] = 2}, .details = {[112] = '1', 'I', 1, 3}};
    add_device(1, 8, 2, 0);
    cciss.driver = "hpsa";
    cciss.bus_number = CCISS_HOST;
    cciss.open_error[0] = cciss.open_error[1] = 0;
    return 0;
}

static int open_error(uint32_t number) {
    int error = 0;
    Transport *transport = raid_open(cciss_node(number), &error);
    assert_int_equal(transport == NULL, error != 0);
    if (transport)
        transport->close(transport);
    return error;
}

static int list_error(void) {
    AUTO_FREE uint8_t *list = xcalloc(1, RAID_LIST_SIZE);
    return raid_list(cciss_node(0), list);
}

static ScsiReply send_once(ScsiCommand command) {
    AUTO_FREE uint8_t *data = xcalloc(1, command.in_length);
    Transport *transport = raid_open(cciss_node(8), &(int){0});
    assert_non_null(transport);
    ScsiReply reply = transport->execute(transport, &command, data);
    transport->close(transport);
    return reply;
}

TEST(all_is_refused_without_the_setting) {
    assert_int_equal(open_error(8), -EPROTO);
    assert_int_equal(list_error(), -EPROTO);
    assert_int_equal(firmware.frames, 0);
    smart_array.enable();
    assert_int_equal(open_error(8), 0);
}

TEST(no_other_driver_or_host_gets_the_ioctl) {
    cciss.driver = "aacraid";
    assert_int_equal(open_error(8), -ENODEV);
    cciss.driver = "smartpqi";
    cciss.bus_number++;
    assert_int_equal(open_error(8), -ENODEV);
    assert_int_equal(firmware.frames, 0);
}

TEST(a_volume_that_cannot_be_opened_is_passed_over) {
    cciss.open_error[0] = ENXIO;
    assert_int_equal(list_error(), 0);
    cciss.open_error[1] = ENXIO;
    assert_int_equal(list_error(), -ENOMEDIUM);
    cciss.open_error[0] = EPERM;
    assert_int_equal(list_error(), -EPERM);
    assert_int_equal(open_error(8), -EACCES);
}

TEST(only_listed_disks_can_be_opened) {
    add_device(2, 9, 1, 0);  /* SATA */
    add_device(1, 10, 2, 1); /* a tape */
    add_device(1, 11, 6, 0); /* an enclosure */
    add_device(1, 12, 9, 0); /* NVMe */
    add_device(0, 0, 2, 0);  /* with the address of the controller itself */
    assert_int_equal(open_error(256 + 9), 0);
    assert_int_equal(firmware.last.Request.CDB[2], 9);
    assert_int_equal(firmware.last.Request.CDB[9], 1);
    const uint32_t others[] = {0, 9, 10, 11, 12, 65536 + 8, (uint32_t)-256};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_int_equal(open_error(others[i]), -ENODEV);
}

TEST(what_is_or_may_be_a_spare_cannot_be_opened) {
    const Firmware member = firmware;
    firmware.details[104] = 0x40;
    assert_int_equal(open_error(8), -EBUSY);
    firmware = member;
    firmware.details_result.CommandStatus = CMD_HARDWARE_ERR;
    assert_int_equal(open_error(8), -EBUSY);
    firmware.details_result = (ErrorInfo_struct){.ScsiStatus = STATUS_CHECK_CONDITION};
    assert_int_equal(open_error(8), -EBUSY);
    firmware.details_result =
        (ErrorInfo_struct){.CommandStatus = CMD_DATA_UNDERRUN, .ResidualCnt = 2560 - 100};
    assert_int_equal(open_error(8), -EBUSY);
    firmware = member; /* The same short reply, but with no residue to show it. */
    memset(firmware.details, ' ', 100);
    memset(firmware.details + 100, 0, 2560 - 100);
    assert_int_equal(open_error(8), -EBUSY);
}

TEST(a_malformed_report_is_no_list) {
    const Firmware good = firmware;
    const uint32_t lengths[] = {23, 48, 24 * 1025, 0xfffffff0};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        sg_put_unaligned_be32(lengths[i], firmware.report);
        assert_int_equal(list_error(), -EBADMSG);
        assert_int_equal(open_error(8), -EIO);
    }
    firmware = good;
    firmware.report[4] = 0; /* the plain form, which does not say what is a disk */
    assert_int_equal(list_error(), -EBADMSG);
    firmware = good;
    firmware.report_result =
        (ErrorInfo_struct){.CommandStatus = CMD_DATA_UNDERRUN, .ResidualCnt = 24 * 1023 + 1};
    assert_int_equal(list_error(), -EBADMSG);
    firmware.report_result.ResidualCnt--;
    assert_int_equal(list_error(), 0);
}

TEST(a_failed_command_brings_no_data) {
    static const struct {
        int number;
        uint16_t command_status;
        int error;
    } cases[] = {
        {EBUSY, 0, -EBUSY}, {ENOMEM, 0, -EBUSY}, {ENXIO, 0, -ENODEV}, {EPERM, 0, -EACCES},
        {EFAULT, 0, -EIO},  {0, 1, -EIO},        {0, 3, -EIO},        {0, 4, -ENODEV},
        {0, 5, -EIO},       {0, 6, -EIO},        {0, 7, -ENODEV},     {0, 8, -EBUSY},
        {0, 9, -EIO},       {0, 10, -EBUSY},     {0, 11, -ETIMEDOUT}, {0, 12, -EIO},
        {0, 0x100, -EIO},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        firmware.disk_errno = cases[i].number;
        firmware.disk_result.CommandStatus = cases[i].command_status;
        ScsiReply reply = send_once(command_inquiry());
        assert_int_equal(reply.error, cases[i].error);
        assert_int_equal(reply.received, 0);
    }
}

TEST(sense_beside_a_failed_transfer_is_used_only_if_it_explains_it) {
    static const struct {
        uint16_t command_status;
        uint8_t status;
        uint8_t key;
        int error;
    } cases[] = {
        {CMD_TARGET_STATUS, 2, 0xb, 0},  {CMD_PROTOCOL_ERR, 2, 3, 0},
        {CMD_PROTOCOL_ERR, 2, 1, -EIO},  {CMD_PROTOCOL_ERR, 2, 0, -EIO},
        {CMD_PROTOCOL_ERR, 0, 3, -EIO},  {CMD_HARDWARE_ERR, 2, 3, -EIO},
        {CMD_TIMEOUT, 2, 3, -ETIMEDOUT}, {CMD_CONNECTION_LOST, 2, 3, -ENODEV},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        firmware.disk_result = (ErrorInfo_struct){.CommandStatus = cases[i].command_status,
                                                  .ScsiStatus = cases[i].status,
                                                  .SenseLen = 8,
                                                  .SenseInfo = {0x72, cases[i].key, 0x19}};
        ScsiReply reply = send_once(command_inquiry());
        assert_int_equal(reply.error, cases[i].error);
        assert_int_equal(reply.sense[1], cases[i].error ? 0 : cases[i].key);
    }
}

TEST(a_command_without_data_brings_back_its_registers) {
    const ScsiCommand check_power_mode = {{0x85, 0x06, 0x20, [14] = 0xe5}, .cdb_length = 16};
    const uint8_t sense[22] = {0x72, 1, 0, 0x1d, [7] = 14, 9, 12, [13] = 0xff, [21] = 0x50};
    memcpy(firmware.disk_result.SenseInfo, sense, sizeof(sense));
    firmware.disk_result.SenseLen = sizeof(sense);
    firmware.disk_result.ScsiStatus = STATUS_CHECK_CONDITION;
    /* hpsa gives 1 with sense; smartpqi gives 0 or 2. */
    for (uint16_t status = 0; status <= 2; status++) {
        firmware.disk_result.CommandStatus = status;
        ScsiReply reply = send_once(check_power_mode);
        assert_int_equal(reply.status, STATUS_CHECK_CONDITION);
        assert_int_equal(reply.sense_length, sizeof(sense));
        assert_memory_equal(reply.sense, sense, sizeof(sense));
    }
    assert_memory_equal(&firmware.last.Request, ((uint8_t[]){16, 0x20, 0, 0, 0x85}), 5);
    assert_int_equal(firmware.last.buf_size, 0);

    firmware.disk_result.SenseLen = 255;
    assert_int_equal(send_once(check_power_mode).sense_length, 32);
}

TEST(a_transfer_keeps_to_sixteen_bits_and_to_what_came) {
    assert_int_equal(send_once(command_read_defects_12(LIST_GROWN, 0, 65536)).error, -EMSGSIZE);
    assert_int_equal(firmware.disk_frames, 0);
    ScsiCommand longest = command_read_defects_12(LIST_GROWN, 0, 65535);
    assert_int_equal(send_once(longest).received, 65535);
    firmware.disk_result = (ErrorInfo_struct){.CommandStatus = 2, .ResidualCnt = 65000};
    assert_int_equal(send_once(longest).received, 535);
    firmware.disk_result.ResidualCnt = UINT32_MAX;
    assert_int_equal(send_once(longest).received, 0);
}

#define CASE(name) cmocka_unit_test_setup(name, set_up)

int main(void) {
    const struct CMUnitTest tests[] = {
        /* This must run first, as it turns the controller on. */
        CASE(all_is_refused_without_the_setting),
        CASE(no_other_driver_or_host_gets_the_ioctl),
        CASE(a_volume_that_cannot_be_opened_is_passed_over),
        CASE(only_listed_disks_can_be_opened),
        CASE(what_is_or_may_be_a_spare_cannot_be_opened),
        CASE(a_malformed_report_is_no_list),
        CASE(a_failed_command_brings_no_data),
        CASE(sense_beside_a_failed_transfer_is_used_only_if_it_explains_it),
        CASE(a_command_without_data_brings_back_its_registers),
        CASE(a_transfer_keeps_to_sixteen_bits_and_to_what_came),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
