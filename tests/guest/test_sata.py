"""SATA disks: a simulated one beside smartctl, and QEMU's own behind the real libata."""

import json

from .machine import AHCI_DISK

CHECK_POWER_MODE = bytes.fromhex("85062c0000000000000000000000e500")
MODEL = "SIMULATED SATA DISK WITH A LONG NAME"
# QEMU passes fixed sense data on as it is. It rewrites the other form, and drops the registers.
SATA = ("vendor ATA", "registers fixed")


def smartctl(machine, options, node):
    """Its exit status also tells of the disk's health, so only the bits of its own errors count."""
    status, output = machine.attempt(f"smartctl -d sat {options} --json /dev/{node}")
    assert status & 0x07 == 0, output
    return json.loads(output)


def raw_attributes(report):
    return {row["id"]: row["raw"]["value"] for row in report["ata_smart_attributes"]["table"]}


def described(service, disk):
    return json.loads(service.get(f"/api/v1/disks/{disk}"))


def test_smartctl_agrees_on_counts_and_pending_blocks(machine, service, attach):
    # More pending blocks than the log's first sector holds, and some beyond 32 bits.
    disk = attach(*SATA, f'model "{MODEL}"', "firmware 80.00A80", "heads 16", "grow 300",
                  "weaken 39", "pending 8000000000", "uncorrected-reads 7")
    service.control("start")
    metrics = service.wait_for_state(disk.id, "ok")
    ours = described(service, disk.id)
    pending = json.loads(service.get(f"/api/v1/disks/{disk.id}/defects?list=pending"))["defects"]

    theirs = smartctl(machine, "-x -l defects,100", machine.node(machine.plug_of(disk)))
    raw = raw_attributes(theirs)
    assert ours["grown_defects"] == raw[5] == 300
    assert ours["pending_defects"] == raw[197] == 40
    assert metrics.get("uncorrected_errors_total", disk=disk.id, operation="read") == raw[187] == 7
    blocks = sorted(row["lba"] for row in theirs["ata_pending_defects_log"]["table"])
    assert len(blocks) == 40 and 8000000000 in blocks
    assert sorted(entry["block"] for entry in pending) == blocks
    assert ours["model"] == theirs["model_name"] == MODEL
    assert ours["firmware"] == theirs["firmware_version"] == "80.00A80"


def test_a_sleeping_disk_is_not_woken_with_registers_or_without(service, attach):
    told, untold, awake = (attach(*SATA, "grow 2") for _ in range(3))
    untold.apply("registers descriptor")
    for disk in (told, untold):
        disk.apply("power standby")
        disk.commands.clear()
    service.control("start")

    service.wait_for_state(told.id, "standby")
    service.wait_for_state(awake.id, "ok")
    for disk in (told, untold):
        service.wait_until(lambda _: len(disk.commands) >= 2, "a second poll")
        assert {command.cdb for command in disk.commands} == {CHECK_POWER_MODE}
        assert disk.wakes == 0

    told.apply("io")
    service.wait_for_value("grown_defects", 2, disk=told.id)


def test_a_disk_behind_the_real_libata(machine, service):
    node = machine.run("""
        modprobe ahci
        until set -- /sys/bus/pci/drivers/ahci/*/ata*/host*/target*/*/block/*; [ -e "$1" ]
        do sleep 0.1; done
        udevadm wait "/dev/${1##*/}"
        echo "${1##*/}" """).strip()
    # Nothing uses the disk from here on, so it is read only if libata's registers show it awake.
    service.control("start")
    [(info, _)] = service.wait_for_value("disks", 1, state="ok").select("disk_info")
    ours = described(service, info["disk"])
    assert [ours[name] for name in ("model", "serial", "firmware")] == list(AHCI_DISK.values())

    raw = raw_attributes(smartctl(machine, "-A", node))
    assert ours["grown_defects"] == raw[5]
    assert 197 not in raw and ours["pending_defects"] is None
