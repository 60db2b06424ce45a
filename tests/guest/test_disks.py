"""Disks of several kinds, read through the kernel's real SCSI stack."""

import re

from harness import Metrics

from .enclosure import Enclosure
from .machine import wait_for


def list_reads(disk):
    return [command for command in disk.commands if command.cdb[0] in (0x37, 0xB7)]


def test_sginfo_and_smartctl_agree_with_it(machine, service, attach):
    disk = attach("grow 40", "scratch 200000/2/17 9", "defect 7/1/track", "factory-list 30")
    node = machine.node(machine.plug_of(disk))
    service.control("start")
    count = service.wait_for_state(disk.id, "ok").get("grown_defects", disk=disk.id)
    assert count == 50

    # smartctl's exit status is 0 only if every one of its commands was answered.
    assert "Elements in grown defect list: 50\n" in machine.run(f"smartctl -x /dev/{node}")
    table = machine.run(f"sginfo -G -Fphysical /dev/{node}")
    listed = re.findall(r"(\d+): *(\d+): *(-?\d+)", table)
    assert len(listed) == 50
    assert service.addresses(disk.id) == {tuple(map(int, address)) for address in listed}


def test_smartctl_reads_the_same_self_tests_and_error_counters(machine, service, attach):
    disk = attach("uncorrected-reads 54", "uncorrected-writes 3", "uncorrected-verifies 7",
                  "self-test short passed", "self-test long failed 60/2/3",
                  "self-test short aborted")
    node = machine.node(machine.plug_of(disk))
    service.control("start")
    metrics = service.wait_for_value("self_test_failed", 1, disk=disk.id)
    assert metrics.alerts(disk.id).keys() == {"self_test", "errors"}

    report = machine.run(f"smartctl -l error -l selftest /dev/{node} || true")
    counters = re.findall(r"^(read|write|verify):.* (\d+)$", report, re.M)
    assert {name: int(count) for name, count in counters} == metrics.by(
        "operation", "uncorrected_errors_total", disk.id) == {"read": 54, "write": 3, "verify": 7}
    tests = re.findall(r"^# *\d+ +Background (\w+) +(\w+).*? (\d+) +(\d+|-) \[", report, re.M)
    assert [test[:2] for test in tests] == [
        ("short", "Aborted"), ("long", "Failed"), ("short", "Completed")]
    [alert] = [event for event in service.wait_for_events("alert", disk.id, 2)
               if event["DEFECTD_RULE"] == "self_test"]
    hour, block = tests[1][2:]
    assert f"a long self-test failed at power-on hour {hour}, on block {block}." in alert["MESSAGE"]


def test_sg_get_elem_status_reads_the_same_elements(machine, service, attach):
    disk = attach("heads 18", "elements on", "element 10 health=65")
    node = machine.node(machine.plug_of(disk))
    service.control("start")
    [alert] = service.wait_for_events("alert", disk.id, 1)
    assert alert["DEFECTD_RULE"] == "head"
    assert "element 10, which is head 9, is beyond its limit (health 101)" in alert["MESSAGE"]

    report = machine.run(f"sg_get_elem_status --maxlen=1056 /dev/{node}")
    elements = re.findall(r"identifier: 0x(\w+).*?health: [^<]*<(\d+)>", report, re.S)
    assert {int(number, 16): int(health) for number, health in elements} == {
        number: 0x65 if number == 10 else 1 for number in range(1, 19)}


def test_the_kernel_can_still_suspend_a_disk(machine, service, attach):
    disk = attach("grow 2")
    power = machine.sysfs(machine.plug_of(disk)) + "/power"
    machine.run(f"echo 5000 >{power}/autosuspend_delay_ms; echo auto >{power}/control")
    # Holding its sg node keeps the disk awake until defectd has read it.
    node = machine.node(machine.plug_of(disk))
    machine.run(f"systemd-run --unit hold sh -c 'exec sleep 600 </dev/{node}'")
    try:
        service.control("start")
        service.wait_for_state(disk.id, "ok")
    finally:
        machine.run("systemctl stop hold")
    service.wait_for_state(disk.id, "standby")


def test_long_lists_and_substituted_formats(service, attach):
    paged = attach("grow 100000")
    unpaged = attach("grow 20000", "index ignored")
    capped = attach("grow 9000", "commands 10", "ceiling partial")
    substituting = [attach("grow 7", "formats bytes-from-index", f"sense {form}")
                    for form in ("fixed", "descriptor")]
    service.control("start")

    for disk, count in [(paged, 100000), (unpaged, 20000), *((disk, 7) for disk in substituting)]:
        metrics = service.wait_for_value("grown_defects", count, disk=disk.id)
        assert metrics.get("glist_complete", disk=disk.id) == 1
        disk.apply("defect 150000/3/9")
        metrics = service.wait_for_value("grown_defects", count + 1, disk=disk.id)
        assert metrics.get("head_new_defects_total", disk=disk.id, head=3) == 1
    service.wait_for_value("glist_complete", 0, disk=capped.id)
    for disk in substituting:
        assert list_reads(disk)[-1].cdb[1] == 0x0C


def test_sleeping_disks_are_not_woken(machine, service, attach):
    standby, stopped, suspended, awake = (attach("grow 2") for _ in range(4))
    service.control("start")
    service.wait_for_value("disks", 4, state="ok")

    # With the service stopped, no poll can be between its power check and its read.
    service.control("stop")
    standby.apply("power standby")
    stopped.apply("power stopped")
    power = machine.sysfs(machine.plug_of(suspended)) + "/power"
    machine.run(f"echo 0 >{power}/autosuspend_delay_ms; echo auto >{power}/control")
    wait_for(lambda: machine.run(f"cat {power}/runtime_status") == "suspended\n", "suspension")
    for disk in (standby, stopped, suspended):
        disk.commands.clear()
    service.control("start")

    service.wait_for_value("disks", 3, state="standby")
    metrics = service.wait_for_next_read(awake.id)
    assert not metrics.select("alert")
    assert metrics.get("grown_defects", disk=standby.id) == 2
    assert {command.cdb[0] for command in standby.commands + stopped.commands} == {0x03}
    assert (standby.wakes, suspended.commands) == (0, [])

    standby.apply("grow 1", "io")
    service.wait_for_value("new_defects_total", 1, disk=standby.id)


def test_four_paths_are_one_disk_and_fail_over(machine, service, new_disk):
    disk = new_disk("paths 4", "grow 3")
    plugs = [machine.plug(disk, path) for path in range(4)]
    for plug in plugs:
        machine.node(plug, "block")
    service.control("start")
    assert len(service.wait_for_state(disk.id, "ok").select("disk_info")) == 1
    service.wait_for_next_read(disk.id)
    [first] = {command.path for command in list_reads(disk)}

    machine.run(f"echo offline >{machine.sysfs(plugs[first])}/state")
    disk.apply("grow 1")
    service.wait_for_value("new_defects_total", 1, disk=disk.id)
    service.wait_for_next_read(disk.id)
    second = list_reads(disk)[-1].path
    assert second != first

    machine.run(f"echo running >{machine.sysfs(plugs[first])}/state")
    machine.unplug(plugs[second])
    disk.apply("grow 1")
    service.wait_for_value("new_defects_total", 2, disk=disk.id)
    assert not service.events("missing", disk.id) + service.events("unreadable", disk.id)


def test_pending_blocks_are_placed_by_head(service, attach):
    disk = attach("weaken 3 head=2", "weaken 1 head=5", "translate-from long-block")
    service.control("start")
    service.wait_for_value("head_pending_defects", 3, disk=disk.id, head=2)
    metrics = service.wait_for_value("head_pending_defects", 1, disk=disk.id, head=5)
    assert metrics.get("pending_defects", disk=disk.id) == 4
    assert metrics.get("alert", disk=disk.id, rule="pending") == 1


def test_disks_that_linux_cannot_use_are_watched(machine, service, attach, new_disk):
    odd_sectors = attach("grow 4")
    # QEMU cannot open such a disk, so it changes behind QEMU's back.
    odd_sectors.apply("sector-size 520")
    device = machine.sysfs(machine.plug_of(odd_sectors))
    assert machine.run(f"echo 1 >{device}/rescan; cat {device}/block/*/size") == "0\n"

    zoned = new_disk("zoned on", "grow 5")
    machine.node(machine.plug(zoned))
    assert machine.run(f"cat {machine.sysfs(machine.plug_of(zoned))}/type") == "20\n"

    without_sd = attach("grow 6")
    device = machine.sysfs(machine.plug_of(without_sd))
    machine.run(f"basename {device} >{device}/driver/unbind")

    service.control("start")
    service.wait_for_value("grown_defects", 4, disk=odd_sectors.id)
    service.wait_for_value("grown_defects", 5, disk=zoned.id)
    metrics = service.wait_for_value("grown_defects", 6, disk=without_sd.id)
    node = machine.node(machine.plug_of(without_sd))
    assert metrics.get("disk_info", disk=without_sd.id, device=node) == 1


def test_without_the_sg_module(machine, service, attach):
    disk = attach("grow 20000", "weaken 1 head=4")
    service.write("/run/modprobe.d/no-sg.conf", "install sg /bin/false\n")
    try:
        machine.run("rmmod sg")
        by_hand = Metrics(machine.run("defectd --once --state-dir /run/by-hand 2>/dev/null"))
        assert by_hand.get("grown_defects", disk.id) == 20000
        assert by_hand.get("head_pending_defects", disk.id, head=4) == 1

        # The unit may open sg nodes alone.
        service.control("start")
        service.wait_for_state(disk.id, "denied")
        assert sum("modprobe sg" in entry["MESSAGE"] for entry in service.journal()) == 1
    finally:
        machine.run("rm -rf /run/modprobe.d/no-sg.conf /run/by-hand")

    # Where nothing forbids it, the unit loads the module.
    service.control("restart")
    service.wait_for_value("grown_defects", 20000, disk=disk.id)


def test_disks_without_a_list_are_unsupported_not_zero(machine, service):
    machine.node(machine.plug_virtual_disk(), "block")
    machine.run("modprobe scsi_debug")
    service.control("start")
    metrics = service.wait_for_value("disks", 2, state="unsupported")
    assert not metrics.select("grown_defects")
    disks = {labels["vendor"]: labels["disk"] for labels, _ in metrics.select("disk_info")}
    assert disks.keys() == {"QEMU", "Linux"}
    for disk in disks.values():
        assert len(service.wait_for_events("unsupported", disk)) == 1


def test_the_bay_comes_from_the_enclosure_or_else_the_controller(machine, service, new_disk):
    disk = new_disk()
    machine.plug(disk, bus="mptsas")
    machine.plug(Enclosure(0x5000000000ABCDE0, [0] * 7 + [disk.wwn]), bus="mptsas")
    service.control("start")
    machine.run("modprobe mptsas")
    service.wait_for_value("disk_info", 1, disk=disk.id, slot=7)
    # Without the enclosure's driver there is the controller's word, and QEMU's says bay 0.
    machine.run("udevadm settle; rmmod ses")
    service.wait_for_value("disk_info", 1, disk=disk.id, slot=0)
    service.wait_for_state(disk.id, "ok")

    machine.run("modprobe ses")
    [(info, _)] = service.wait_for_value("disk_info", 1, slot=7).select("disk_info")
    assert "5000000000abcde0" in info["enclosure"]
    disk.apply("grow 1")
    [growth] = service.wait_for_events("growth", disk.id)
    assert growth["DEFECTD_SLOT"] == "7" and "slot 7" in growth["MESSAGE"]
    service.control("stop")
