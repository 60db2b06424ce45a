"""The Smart Array opt-in under the real unit, device policy and sd driver. The controller is the
stand-in of recipe/stand_in_hpsa.c.in; tests/reading/test_smart_array.py has its behaviour."""

import re

import pytest

from .machine import wait_for
from .opt_in import BROKER_CAPABILITIES, install_drop_in, messages_with, permitted_capabilities
from .service import DROP_INS

MODULE = "stand_in_hpsa"


@pytest.fixture
def array(machine, attach):
    """A member and a spare, and the sysfs directory of their volume."""
    member, spare = attach("grow 9000", "pending 1000/3/5"), attach()
    volume = machine.run(f"""
        modprobe {MODULE} count=2 spare=1
        host=$(grep -l hpsa /sys/class/scsi_host/*/proc_name | tr -dc 0-9)
        until [ -e /sys/bus/scsi/devices/$host:1:0:0/block ]; do sleep 0.1; done
        udevadm settle
        echo /sys/bus/scsi/devices/$host:1:0:0""").strip()
    member.commands.clear()
    spare.commands.clear()
    yield member, spare, volume
    machine.run(f"""
        systemctl stop defectd.service
        while [ $(</sys/module/{MODULE}/refcnt) != 0 ]; do sleep 0.1; done
        modprobe -r {MODULE}""")


def test_a_member_is_read_with_the_drop_in_and_not_without(machine, service, array):
    member, spare, volume = array
    service.configure("smart_array = yes")
    service.control("start")
    (message,) = wait_for(lambda: messages_with(service, "smart_array = yes is set, but"), "advice")
    assert "the device policy forbids" in message and f"smart_array.conf to {DROP_INS}" in message
    assert not member.commands

    install_drop_in(machine, "smart_array")
    service.control("restart")
    metrics = service.wait_for_value("grown_defects", 9000, disk=member.id)
    assert metrics.get("glist_complete", member.id) == 1
    assert {info["serial"]: info["slot"] for info in metrics.disks if info["slot"]} == {
        member.serial: "1I:1:1", spare.serial: "1I:1:2"}
    service.wait_for_value("head_pending_defects", 1, disk=member.id, head=3)
    assert permitted_capabilities(service) == [0, BROKER_CAPABILITIES]
    service.control("stop")
    assert not spare.commands

    _, report = machine.attempt(f"smartctl -A -d cciss,0 /dev/$(ls {volume}/block)")
    assert re.search(r"Elements in grown defect list: (\d+)", report)[1] == "9000"
