"""No real disk ends up fine, without a list, excluded or forgotten unless it has been read."""
import shutil
import tempfile
from pathlib import Path

import pytest

from harness import DAY
from harness.play import kinds, play, sent, wakes
from reading.host import link

HOUR = 3600
SLEEPERS = {
    "SAS": "standby-timer 10m",
    "SAS with a hidden timer": "power-page off; standby-timer 3m",
    "SAS with a short timer": "standby-timer 20s",
    "SAS suspended by the kernel": "autosuspend 1m",
    "SATA": "vendor ATA; standby-timer 10m",
    "SATA with a hidden timer": "vendor ATA; power-page off; standby-timer 10m",
}


def status(metrics, disk=None):
    (name,) = metrics.by("status", "disk_status", disk)
    return name


@pytest.mark.parametrize("minute", [1, 6, 11, 14])
@pytest.mark.parametrize("drive", SLEEPERS)
def test_a_short_job_is_read_to_its_end_whatever_its_phase(sandbox, drive, minute):
    start = 3 * HOUR + 60 * minute + 7
    metrics = play(sandbox, f"{SLEEPERS[drive]}; every 1d from {start}s to 2d io; "
                            f"every 1d from {start + 15}s to 2d io; "
                            f"every 1d from {start + 120}s to 2d io; "
                            f"at {DAY + start + 120}s grow 3", "4d").metrics
    assert metrics.get("new_defects_total") == 3
    assert (metrics.state(), status(metrics)) == ("standby", "fine")
    assert wakes(sandbox) == []
    assert len(sent(sandbox, "", after=DAY)) <= 3 * 96 + 40


@pytest.mark.parametrize("use", ["50s", "3m", "7m", "22m"])
@pytest.mark.parametrize("drive", [*SLEEPERS.values(), "vendor ATA; power-page off"])
def test_early_polls_keep_within_four_commands_an_interval(sandbox, drive, use):
    play(sandbox, f"{drive}; every {use} io", "3d")
    assert len(sent(sandbox, "", after=DAY)) <= 4 * 2 * 96 and wakes(sandbox) == []


def test_a_disk_that_is_spun_down_by_a_command_is_read_during_its_next_job(sandbox):
    metrics = play(sandbox, "at 1h power standby; at 2h host start; at 5h grow 3; at 5h2m io; "
                            "at 5h3m power standby", "3d").metrics
    assert metrics.get("new_defects_total") == 3 and status(metrics) == "fine"


MISSED_USE = "at 1h power standby; at 5h7s io; at 5h8s power standby"


@pytest.mark.parametrize("host", ["", "every 7h host start"])
@pytest.mark.parametrize("drive", ["", "vendor ATA", "commands none"])
def test_a_sleeping_disk_that_was_used_but_not_read_becomes_stale(sandbox, drive, host):
    metrics = play(sandbox, f"{drive}; {MISSED_USE}; {host}", "2d").metrics
    assert (metrics.state(), status(metrics)) == (
        "unsupported" if drive == "commands none" else "standby", "stale")
    assert wakes(sandbox) == []


@pytest.mark.parametrize("life, history, expected", [
    (MISSED_USE, "1d", "fine"),
    (f"{MISSED_USE}; at 2d7s io; at 2d17s power standby", "4d", "fine"),
    ("at 1h power standby", "9d", "fine"),
    (f"member on; {MISSED_USE}", "3d", "fine"),
    ("workload on; at 1h fault reservation-conflict", "3d", "busy"),
    ("workload on; at 1h fault sense 2/04/02 on=all", "3d", "stale"),
    ("workload on; fault sense 2/04/02 on=all", "3d", "stale"),
    ("workload on; at 1h fault becoming-ready; every 5h host reboot", "3d", "stale")])
def test_only_use_that_stays_unread_for_over_a_day_is_stale(sandbox, life, history, expected):
    assert status(play(sandbox, life, history).metrics) == expected


@pytest.mark.parametrize("then, expected", [
    ("", "stale"), ("at 2d clear; at 2d host start", "fine"), ("at 9h power standby", "fine")])
@pytest.mark.parametrize("fault", ["rejected", "sense 4/44/00", "timeout"])
def test_a_disk_whose_log_pages_have_stopped_is_stale(sandbox, fault, then, expected):
    metrics = play(sandbox, f"at 2h fault {fault} on=log; {then}", "7d").metrics
    assert status(metrics) == expected and kinds(sandbox) == ["baseline"]


SICK = ["medium-error", "sense 4/44/00", "sense b/00/00", "sense 2/04/03", "sense 5/25/00",
        "sense 5/21/04", "timeout", "host-error"]


@pytest.mark.parametrize("commands", ["list", "all"])
@pytest.mark.parametrize("fault", SICK)
def test_a_disk_that_is_sick_at_first_sight_is_unreadable(sandbox, fault, commands):
    assert status(play(sandbox, f"fault {fault} on={commands}").metrics) == "unreadable"
    assert kinds(sandbox) == ["unreadable"]


@pytest.mark.parametrize("then, expected", [("", "unreadable"), ("at 1d clear", "no list")])
@pytest.mark.parametrize("fault", [
    "fault sense 4/44/00 on=log", "fault timeout on=log", "at 6h fault sense 3/11/00 on=log",
    "at 6h fault timeout on=log", "at 6h fault rejected on=log", "at 6h fault rejected on=all"])
def test_a_disk_without_a_list_is_unreadable_while_its_pages_fail(sandbox, fault, then, expected):
    assert status(play(sandbox, f"commands none; {fault}; {then}", "3d").metrics) == expected
    assert kinds(sandbox).count("unreadable") == 1


DEAD_UNITS = {f"fault {fault} on=all": "clear" for fault in (
    "timeout", "dead", "sense 4/44/00", "sense 2/04/03", "sense 5/25/00", "rejected", "busy")}
DEAD_UNITS |= {"unplug": "plug", "fault medium-error": "clear",
               "fault timeout on=list": "clear"}


@pytest.mark.parametrize("host", ["", "every 7h host start"])
@pytest.mark.parametrize("unit", [1, 2])
@pytest.mark.parametrize("death", DEAD_UNITS)
def test_a_drive_is_unreadable_while_one_actuator_is_dead(sandbox, death, unit, host):
    life = f"actuators 2; at 2h {death} path={unit}; {host}"
    assert status(play(sandbox, life, "2d").metrics) == "unreadable"
    shutil.rmtree(sandbox.state)
    assert status(play(sandbox, f"{life}; at 2d {DEAD_UNITS[death]}", "3d").metrics) == "fine"
    assert kinds(sandbox) == ["baseline", "unreadable", "resolved"]


@pytest.mark.parametrize("death", ["fault timeout path=2", "unplug path=2", "unplug path=1",
                                   "fault dead path=1"])
def test_the_living_actuator_still_gives_the_list(sandbox, death):
    metrics = play(sandbox, f"actuators 2; at 2h {death}; at 1d grow 3", "3d").metrics
    assert metrics.get("new_defects_total") == 3
    assert "one of its two actuators" in sandbox.events("unreadable")[0]["text"]


@pytest.mark.parametrize("death", ["unplug", "fault dead"])
def test_new_firmware_does_not_mend_a_dead_actuator(sandbox, death):
    play(sandbox, f"actuators 2; at 1d {death} path=2; at 2d firmware B2; at 3d host reboot", "5d")
    assert kinds(sandbox) == ["baseline", "unreadable"]


def test_an_actuator_that_hangs_costs_few_timeouts(sandbox):
    play(sandbox, "actuators 2; at 2h hang path=2; at -1s release", "3d")
    hangs = [when for when, *_, result in sandbox.commands() if result == "hung"]
    assert 2 <= sum(when > 2 * DAY for when in hangs) <= 4


@pytest.mark.parametrize("trouble", [
    "paths 2; at 2h unplug path=2", "paths 2; at 2h fault dead path=2",
    "paths 2; at 2h fault timeout path=2", "at 2h fault timeout path=2 count=1",
    "at 2h fault reservation-conflict path=2", "at 2h power standby"])
def test_a_drive_whose_actuators_can_both_be_reached_is_fine(sandbox, trouble):
    assert status(play(sandbox, f"actuators 2; {trouble}", "2d").metrics) == "fine"
    assert kinds(sandbox) == ["baseline"]


@pytest.mark.parametrize("polls", [1, 2, 3, 4])
def test_a_drive_that_is_seldom_awake_has_both_actuators_read_each_time(sandbox, polls):
    metrics = play(sandbox, f"actuators 2; at {polls * 900 + 1}s power standby; "
                            "at 1d pending 9 actuator=2; at 1d io; at 1d2m power standby",
                   "2d").metrics
    assert metrics.get("pending_defects") == 1


@pytest.mark.parametrize("fault", ["timeout", "sense 4/44/00"])
def test_log_pages_that_fail_do_not_make_an_actuator_dead(sandbox, fault):
    metrics = play(sandbox, f"actuators 2; at 2h fault {fault} on=log", "3d").metrics
    assert (metrics.state(), status(metrics)) == ("ok", "stale")
    assert kinds(sandbox) == ["baseline"]


def test_two_actuators_cost_at_most_four_commands_a_poll(sandbox):
    play(sandbox, "actuators 2; vendor SEAGATE; farm on; elements on", "3d")
    assert len([when for when, *_ in sandbox.commands() if DAY <= when < 2 * DAY]) <= 4 * 96


NO_PAGES = "commands none; " + "; ".join(
    f"{page} off" for page in ("pending-page", "scan-page", "format-page", "error-pages",
                               "exceptions-page", "self-test-page"))


@pytest.mark.parametrize("disk", ["commands none", f"{NO_PAGES}; slot 4",
                                  f"{NO_PAGES}; used-by zfs tank",
                                  "vendor ATA; smart off; ata-logs off"])
def test_a_real_disk_without_a_list_is_missing_when_it_goes(sandbox, disk):
    metrics = play(sandbox, f"{disk}; at 1d unplug; at 1d1m plug; at 2d host stop; "
                            "at 2d1h unplug; at 2d2h host start", "3d").metrics
    assert status(metrics) == "missing"
    assert kinds(sandbox) == ["unsupported", "missing", "resolved", "missing"]


@pytest.mark.parametrize("device", [
    "usb on; used-by zfs backup", "volume on", 'model "QEMU HARDDISK"', "vendor ATA; ssd",
    "vendor ATA; ssd; identify-page off", f"{NO_PAGES}; used-by mount /mnt"])
def test_other_devices_are_forgotten_when_they_go(sandbox, device):
    assert play(sandbox, f"{device}; at 5h unplug").metrics.disks == []
    assert sandbox.states() == []


class Link:
    """A link below /dev, as udev would make it."""

    def __init__(self, directory):
        self.path = directory / "bay-\u00e4"

    def point_at(self, node):
        self.path.unlink(missing_ok=True)
        if node:
            (self.path.parent / node).touch()
            self.path.symlink_to(node)


@pytest.fixture
def bay():
    with tempfile.TemporaryDirectory(dir="/dev/shm") as directory:
        Path(directory).chmod(0o755)
        yield Link(Path(directory))


DYING = "disk a\nserial AAA\ngrow 300\nnode sda\n"
OTHER = "disk b\nserial BBB\nnode sdb\n"


def serials(metrics):
    return {info["serial"] for info in metrics.disks}


@pytest.mark.parametrize("shelf, target, state, watched", [
    (OTHER, None, "missing", {"AAA"}),
    (OTHER, "sdb", "missing", {"AAA", "BBB"}),
    (DYING + "fault host-error\n" + OTHER, None, "error", {"AAA"})])
def test_a_disk_stays_included_when_its_link_goes(sandbox, bay, shelf, target, state, watched):
    bay.point_at("sda")
    sandbox.once(DYING + OTHER, config=f"[daemon]\ninclude = {bay.path}")
    bay.point_at(target)
    for _ in range(2):
        result = sandbox.once(shelf)
        assert serials(result.metrics) == watched and result.metrics.state("AAA") == state
        assert result.metrics.alerts("AAA")["total"] == "critical"
        assert "matches no disk" not in result.log
    for setting in ("include = BBB", f"include = {bay.path} BBB\nexclude = AAA"):
        assert serials(sandbox.once(shelf, config=f"[daemon]\n{setting}").metrics) == {"BBB"}


def test_a_link_that_leads_to_another_disk_no_longer_includes_one_that_is_present(sandbox, bay):
    bay.point_at("sda")
    sandbox.once(DYING + OTHER, config=f"[daemon]\ninclude = {bay.path}")
    bay.point_at("sdb")
    assert serials(sandbox.once(DYING + OTHER).metrics) == {"BBB"}


def test_a_disk_keeps_its_limits_when_its_link_goes(sandbox, bay):
    bay.point_at("sdb")
    sandbox.once(OTHER + "grow 5", config=f"[disk {bay.path}]\ntotal_warning = 5")
    bay.point_at(None)
    assert sandbox.once(OTHER + "grow 5").metrics.alerts() == {"total": "warning"}


def test_a_link_to_its_old_node_does_not_exclude_a_missing_disk(sandbox, bay):
    sandbox.once(DYING, config=f"[daemon]\nexclude = {bay.path}")
    bay.point_at("sda")
    metrics = sandbox.once("disk stick\nusb on\nnode sda").metrics
    assert serials(metrics) == {"AAA"} and status(metrics) == "missing"


@pytest.mark.parametrize("name", ["scsi-SSIMULATE_SIM2000_AAA", "wwn-0x5000c50000000001"])
def test_a_link_that_is_already_gone_names_the_disk_that_it_spells_out(sandbox, name):
    sandbox.once(DYING + "wwn 5000c50000000001\n" + OTHER)
    metrics = sandbox.once(OTHER, config=f"[daemon]\ninclude = /dev/disk/by-id/{name}").metrics
    assert serials(metrics) == {"AAA"}


def test_a_disk_that_returns_under_another_node_stays_included(sandbox):
    metrics = play(sandbox, "at 1h unplug; at 2h node sdq; at 2h plug; at 3h grow 2",
                   config="[daemon]\ninclude = sda").metrics
    assert metrics.get("new_defects_total", "sdq") == 2


def test_a_disk_that_the_settings_drop_is_logged(sandbox):
    result = sandbox.once(f"history 1d\n{DYING}at 1h node sdq\n{OTHER}at 1h node sda",
                          config="[daemon]\ninclude = sda")
    assert serials(result.metrics) == {"BBB"} and result.log.count("no longer watched") == 1


def test_a_scan_that_fails_hides_no_known_disk_and_is_tried_again(sandbox, host):
    host.add("grow 3")
    daemon = host.start()
    daemon.wait_for_metrics(lambda metrics: metrics.state() == "ok")
    assert daemon.stop() == 0

    # A dangling entry makes the listing fail. No entry at all would mean an empty bus.
    (entry,) = (host.root / "sys/bus/scsi/devices").glob("*:*:*:*")
    target = entry.resolve()
    entry.unlink()
    link(entry, target.with_name("nowhere"))
    daemon = host.start("--interval=1s")
    assert status(daemon.wait_for_metrics(lambda metrics: metrics.disks)) == "unread"
    entry.unlink()
    link(entry, target)
    daemon.wait_for_metrics(lambda metrics: status(metrics) == "fine")
    assert daemon.log.count("cannot list the disks") == 1 and "missing" not in kinds(sandbox)
