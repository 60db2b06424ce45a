"""Drivers that add a host error to a disk's own answer, and host errors that mean failure."""
import subprocess

import pytest

from guest.iscsi import Answer
from harness import PATIENCE, Metrics


DID_NO_CONNECT, DID_ABORT, DID_PARITY, DID_ERROR, DID_SOFT_ERROR = 0x01, 0x05, 0x06, 0x07, 0x0b
CHECK_CONDITION, RESERVATION_CONFLICT = 0x02, 0x18
READ_DEFECT_DATA = (0x37, 0xb7)
NOT_SUPPORTED = Answer.check(0x05, 0x20, 0x00).sense


def once(host):
    return Metrics(subprocess.run([*host.command(), "--once"], stdout=subprocess.PIPE, text=True,
                                  timeout=PATIENCE, check=True).stdout)


def test_aacraid_adds_did_error_to_every_check_condition(host):
    host.driver = lambda _, answer: (DID_ERROR if answer.status else 0, answer)
    host.add("formats bytes-from-index", "grow 5")  # its list comes with RECOVERED ERROR
    host.add("commands 10", "grow 6")
    host.add("commands none")
    metrics = once(host)
    assert [metrics.get("grown_defects", disk) for disk in ("sda", "sdb")] == [5, 6]
    assert [metrics.state(disk) for disk in ("sda", "sdb", "sdc")] == ["ok", "ok", "unsupported"]


def test_hpsa_adds_did_soft_error_to_aborted_command(host):
    aborted = []

    def hpsa(cdb, answer):
        if cdb[0] == 0x85 and cdb[2] & 0x20:  # a translator that refuses to return registers
            aborted.append(cdb)
            return DID_SOFT_ERROR, Answer.check(0x0b, 0x00, 0x00)
        return 0, answer

    host.driver = hpsa
    host.add_scsi_host(1, "hpsa")
    host.add_device(1, 0, "vendor ATA", vendor="ATA     ")
    assert once(host).state() == "standby" and aborted  # its power state is unknown, not "busy"


@pytest.mark.parametrize("host_status, status, sense, state", [
    (DID_ERROR, CHECK_CONDITION, NOT_SUPPORTED, "unsupported"),
    (DID_ERROR, RESERVATION_CONFLICT, b"", "busy"),
    (DID_ERROR, 0, NOT_SUPPORTED, "error"), (DID_ERROR, 0, b"", "error"),
    (DID_ERROR, CHECK_CONDITION, bytes(8), "error"),
    (DID_SOFT_ERROR, CHECK_CONDITION, Answer.check(0, 0, 0).sense, "busy"),
    (DID_SOFT_ERROR, 0, NOT_SUPPORTED, "busy"),
    *[(lost, CHECK_CONDITION, NOT_SUPPORTED, "error")
      for lost in (DID_NO_CONNECT, DID_ABORT, DID_PARITY)]])
def test_only_the_disks_own_status_and_sense_are_an_answer(host, host_status, status, sense, state):
    host.driver = lambda cdb, answer: (
        (host_status, Answer(answer.data, status, sense)) if cdb[0] in READ_DEFECT_DATA
        else (0, answer))
    host.add("grow 5")
    metrics = once(host)
    assert metrics.state() == state and not metrics.select("grown_defects")
