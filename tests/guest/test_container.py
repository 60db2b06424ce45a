"""The container under podman, with the privileges of the compose file and no others. The settings
are the defaults, so nothing here is the work of a poll 15 minutes later."""
import json

import pytest

from .bay import Bay, write_filesystem
from .container import Container, build_image, compose_service
from .machine import wait_for

PATIENT = "--timeout=3m"


@pytest.fixture(scope="module")
def entry_point(booted):
    return build_image(booted.share / "image")


@pytest.fixture
def container(machine, entry_point):
    container = Container(machine, entry_point)
    yield container
    container.remove_traces()


def check_hot_plug(container, machine, attach):
    disk = attach("grow 7")
    assert container.wait_for_state(disk.id, "ok").get("grown_defects", disk.id) == 7
    machine.unplug(machine.plug_of(disk))
    container.wait_for_state(disk.id, "missing")


def test_two_containers_one_history(container, machine, attach):
    disk = attach("grow 9000")  # too many for the command that needs no capability
    machine.run(f"""
        number=$(cat {machine.sysfs(machine.plug_of(disk))}/block/*/dev); udevadm settle
        printf 'E:%s\\n' ID_FS_TYPE=zfs_member ID_FS_LABEL=tank >>/run/udev/data/b$number""")
    container.start()
    container.wait_for_log("baseline taken: 9000 grown defects")
    (user,) = container.metrics().select("disk_used_by", disk.id)
    assert (user[0]["kind"], user[0]["name"]) == ("zfs", "tank")
    check_hot_plug(container, machine, attach)

    disk.apply("grow 2")
    kind, *health_check = compose_service()["healthcheck"]["test"]
    assert kind == "CMD" and disk.id in container.execute(*health_check, PATIENT)
    (polled,) = json.loads(
        container.execute("defectctl", PATIENT, "poll", "--json", disk.serial))["disks"]
    assert polled["grown_defects"] == 9002
    assert container.stop() == 0

    # This one sees that udev runs, and hears nothing from it.
    disk.apply("grow 3")
    container.start("--volume=/run/udev:/run/udev:ro")
    assert container.wait_for_state(disk.id, "ok").get("new_defects_total", disk.id) == 5
    check_hot_plug(container, machine, attach)


@pytest.mark.parametrize("flag, complaint", [
    ("--cap-add=SYS_RAWIO", "without CAP_SYS_RAWIO only READ DEFECT DATA (10) can be sent"),
    ("--volume=/dev:/dev:ro", "cannot be read; a container needs the host's /dev")])
def test_the_log_names_what_was_left_out(container, attach, flag, complaint):
    attach("grow 5")
    container.start(without=flag)
    container.wait_for_log(complaint)


def test_without_the_device_rule_a_disk_is_denied_but_its_mount_shows(container, machine, new_disk):
    disk = new_disk("grow 5")
    device = machine.node(machine.plug(Bay(disk)), "block")
    container.start(without="--device-cgroup-rule=c 21:* r")
    container.wait_for_state(disk.id, "denied")
    assert "no permission to open the device node" in container.execute("defectctl", PATIENT)

    write_filesystem(machine, device)
    machine.run(f"mount /dev/{device} /home")
    try:
        wait_for(lambda: container.metrics().by("name", "disk_used_by", disk.id) == {"/home": 1},
                 "the host's mount")
    finally:
        machine.run("umount /home")
