"""The MegaRAID transport on the real megaraid_sas driver. QEMU's controller lists target N as id
256 * N, so only target 0 can be read; tests/unit/test_megaraid.c has several members."""

import re

import pytest

from harness import Metrics

from .opt_in import BROKER_CAPABILITIES, install_drop_in, messages_with, permitted_capabilities
from .service import DROP_INS

NODE = "/dev/megaraid_sas_ioctl_node"


class Controller:
    def __init__(self, machine):
        self.machine = machine
        self.host = None

    def start(self, *disks):
        for disk in disks:
            self.machine.plug(disk, bus="megasas")
        self.host = int(self.machine.run(f"""
            modprobe megaraid_sas
            host=$(grep -l megaraid_sas /sys/class/scsi_host/*/proc_name | tr -dc 0-9)
            until [ $(ls -d /sys/bus/scsi/devices/$host:*/block/* 2>&- | wc -l) = {len(disks)} ]
            do sleep 0.1; done
            udevadm settle
            echo $host"""))

    def hide_disks(self):
        """QEMU shows each disk as a SCSI device too. The member of an array is none."""
        self.machine.run(f"echo 1 | tee /sys/bus/scsi/devices/{self.host}:*/delete")


@pytest.fixture
def controller(machine):
    yield Controller(machine)
    # The broker keeps the driver in use, and ends a moment after the service.
    machine.run(f"""
        systemctl stop defectd.service
        while [ $(</sys/module/megaraid_sas/refcnt) != 0 ]; do sleep 0.1; done
        rm -f {NODE}""")


def open_files(machine, pid):
    return machine.attempt(f"readlink /proc/{pid}/fd/*")[1].split()


def test_an_array_member_is_read_under_the_unit(machine, service, controller, new_disk):
    disk = new_disk("grow 9000", "pending 1000/3/5")
    controller.start(disk, new_disk())
    controller.hide_disks()
    install_drop_in(machine, "megaraid")
    service.configure("megaraid = yes")
    service.control("start")
    metrics = service.wait_for_value("grown_defects", 9000, disk=disk.id)
    (info,) = metrics.disks
    assert (info["device"], info["serial"], info["slot"]) == (
        f"megaraid{controller.host},0", disk.serial, "0")
    assert metrics.get("glist_complete") == 1
    service.wait_for_value("head_pending_defects", 1, disk=disk.id, head=3)
    assert len(messages_with(service, ",256 (slot 1) is not watched")) == 1

    disk.apply("defect 200000/2/17")
    service.wait_for_value("head_new_defects_total", 1, disk=disk.id, head=2)
    assert permitted_capabilities(service) == [0, BROKER_CAPABILITIES]
    assert [NODE in open_files(machine, pid) for pid in service.processes()] == [False, True]
    service.control("stop")
    assert {command.cdb[0] for command in disk.commands} >= {0xB7, 0x1D}

    _, report = machine.attempt(f"smartctl -A -d megaraid,0 /dev/bus/{controller.host}")
    assert re.search(r"Elements in grown defect list: (\d+)", report)[1] == "9001"


def test_a_disk_seen_both_ways_is_one_disk(machine, service, controller, new_disk):
    disk = new_disk("grow 5", "formats bytes-from-index")  # so that lists can come with 1/1C
    controller.start(disk)
    install_drop_in(machine, "megaraid")
    service.configure("megaraid = yes")
    service.control("start")
    metrics = service.wait_until(lambda now: now.select("disk_info", slot=0), "the second path")
    assert [info["device"][:2] for info in metrics.disks] == ["sd"]
    service.wait_for_value("grown_defects", 5, disk=disk.id)

    controller.hide_disks()
    service.wait_for_value("disk_info", 1, disk=disk.id, device=f"megaraid{controller.host},0")
    disk.apply("formats physical-sector", "fault sense 3/19/00 on=list")
    (event,) = service.wait_for_events("unreadable", disk.id)
    assert "(3/19/00)" in event["MESSAGE"]
    assert not service.events("missing", disk.id)


def test_once_as_root_makes_the_node_and_waits(machine, controller, new_disk):
    disk = new_disk("grow 5", "formats bytes-from-index")
    controller.start(disk)
    controller.hide_disks()
    output = machine.run(f"""
        mknod {NODE} c 1 3  # left from another boot, and now the number of /dev/null
        cd $(mktemp -d); chmod 755 .
        printf '[daemon]\\nmegaraid = yes\\n' >settings
        defectd --once --config settings --state-dir state >first 2>log
        defectd --once --config settings --state-dir state 2>&1""")
    assert not re.search(r"^(?!#|defectd_).+", output, re.MULTILINE), "a known member is no news"
    assert Metrics(output).get("grown_defects", disk.id) == 5
    assert Metrics(output).state(disk.id) == "ok"


def test_what_is_missing_is_said_once(machine, service, controller, new_disk, attach):
    disk = attach()
    controller.start(new_disk())

    def advice(text):
        service.control("restart")
        service.wait_for_state(disk.id, "ok")
        service.control("reload")
        service.wait_for_next_read(disk.id)
        (message,) = messages_with(service, text)
        return message

    message = advice("has a MegaRAID or PERC controller")
    assert "megaraid = yes" in message
    machine.run("test -f " + re.search(r"copy (\S+)", message)[1])

    service.configure("megaraid = yes")
    assert f"megaraid.conf to {DROP_INS}" in advice("megaraid = yes is set, but")

    install_drop_in(machine, "megaraid")
    service.configure()
    assert "megaraid = yes" in advice("the setting is off")
    assert NODE not in open_files(machine, service.processes()[1])
