"""The shipped daemon, with its real broker, on the members of a stand-in Smart Array."""

import errno
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from harness import PATIENCE, wait_for

from .host import Host
from .smart_array import CALLS_AT_ONCE, NO_DATA, SATA, WRITE, SmartArray

both_drivers = pytest.mark.parametrize("driver", ["hpsa", "smartpqi"])


@pytest.fixture
def host(sandbox):
    sandbox.write("defectd.conf", "[daemon]\nsmart_array = yes\ninterval = 300ms\n")
    with closing(Host(sandbox)) as host:
        yield host


@pytest.fixture
def new_array(host):
    with ExitStack() as stack:
        yield lambda number, driver="hpsa": stack.enter_context(
            closing(SmartArray(host, number, driver)))


@pytest.fixture
def array(new_array):
    return new_array(3)


def info_of(metrics, drive):
    return next((info for info in metrics.disks if info["serial"] == drive.disk.serial), None)


def wait_for_state(daemon, drive, state):
    return daemon.wait_for_metrics(
        lambda now: info_of(now, drive) and now.state(drive.disk.serial) == state)


def wait_for_count(daemon, drive, count):
    return daemon.wait_for_metrics(
        lambda now: info_of(now, drive) and now.get("grown_defects", drive.disk.serial) == count)


def wait_for_listings(array, count=4):
    wanted = array.listings() + count
    wait_for(lambda: array.listings() >= wanted, "the controller to be asked again")


@both_drivers
def test_smartctl_gives_the_same_counts_with_like_frames(host, new_array, driver):
    array = new_array(3, driver)
    counts = [1, 7, 1200]
    drives = [array.add(f"grow {count}", "pending 1000/3/5") for count in counts]
    for index, count in enumerate(counts):
        report = subprocess.run(["env", *host.variables(), "smartctl", "-i", "-A", "-d",
                                 f"cciss,{index}", host.root / "dev" / array.volume],
                                capture_output=True, text=True, timeout=PATIENCE).stdout
        assert re.search(r"Serial number: +(\S+)", report)[1] == drives[index].disk.serial
        assert re.search(r"Elements in grown defect list: (\d+)", report)[1] == str(count)
    theirs, array.frames = set(array.frames), []

    daemon = host.start()
    for drive, count in zip(drives, counts):
        info = info_of(wait_for_count(daemon, drive, count), drive)
        assert [info[key] for key in ("disk", "device", "enclosure", "slot")] == [
            drive.disk.id, array.device(drive), "0000:03:00.0", f"1I:1:{drive.bay}"]
    daemon.wait_for_metrics(lambda now: len(now.select("head_pending_defects", head=3)) == 3)
    ours = set(array.frames[:])

    # Both programs send a disk the same frames for INQUIRY. Other frames differ in command and
    # size. smartctl also never sends data, and reads 16 bytes for a command that has none.
    def envelopes(frames):
        return {(frame.address, frame.kind, frame.timeout) for frame in frames
                if any(frame.address) and frame.kind != WRITE}
    assert envelopes(ours) == envelopes(theirs) and len(envelopes(ours)) == 3
    assert {frame.cdb[0] for frame in ours if frame.kind == WRITE} == {0x1D}
    assert len([frame for frame in ours if frame.cdb[0] == 0x12 and frame in theirs]) == 3 * 3

    # To the controller, defectd asks for the extended list, with its own size, and for details.
    def reports(frames):
        return {replace(frame, cdb=frame.cdb[:1] + frame.cdb[2:6] + frame.cdb[10:], size=0)
                for frame in frames if frame.cdb[0] == 0xC3}
    assert reports(ours) == reports(theirs)
    assert {frame.cdb.hex() for frame in ours if not any(frame.address)} == {
        "c30200000000000060080000", *(f"2600{drive.number:02x}000000150a0000" for drive in drives)}


@both_drivers
def test_a_sata_member_is_read_and_not_woken(host, new_array, driver):
    array = new_array(3, driver)
    drive = array.add("vendor ATA", "grow 6", type=SATA)
    asleep = array.add("vendor ATA", "power standby", type=SATA)
    daemon = host.start()
    assert info_of(wait_for_count(daemon, drive, 6), drive)["vendor"] == "ATA"
    wait_for_state(daemon, asleep, "standby")
    assert asleep.disk.wakes == 0
    assert {frame.cdb[14] for frame in array.frames[:] if frame.kind == NO_DATA} >= {0xE5}
    report = subprocess.run(["env", *host.variables(), "smartctl", "-A", "-d", "sat+cciss,0",
                             host.root / "dev" / array.volume],
                            capture_output=True, text=True, timeout=PATIENCE).stdout
    assert re.search(r"Reallocated_Sector_Ct.* (\d+)\n", report)[1] == "6"


def test_a_sata_member_of_unknown_power_state_is_read_once_the_volume_is_used(host, array):
    drive = array.add("vendor ATA", "registers none", "grow 6", type=SATA)
    daemon = host.start()
    wait_for(lambda: len(drive.disk.commands) > 3, "the power check")
    wait_for_listings(array)
    assert {command.cdb[14] for command in drive.disk.commands if command.cdb[0] == 0x85} == {0xE5}

    def read_while_in_use():
        host.use(array.volume)
        return daemon.metrics().get("grown_defects", drive.disk.serial) == 6
    wait_for(read_while_in_use, "the member to be read")


def test_members_volumes_and_their_use(host, array):
    member, spare, unused = array.add(), array.add(spare=True), array.add(unconfigured=True)
    external = host.add_device(array.number, 2, sectors=100)
    paths = host.paths("smart_array")
    assert {device: (path["volume"], path["member"], path["spare"], path["io"])
            for device, path in paths.items()} == {
        array.volume: (True, False, False, 10), external: (True, False, False, 200),
        array.device(member): (False, True, False, 10),
        array.device(spare): (False, True, True, 10),
        array.device(unused): (False, False, False, 0)}
    assert not paths[array.volume]["hides"] and "external array" in paths[external]["hides"]


def test_a_volume_says_why_its_members_are_hidden(host, array):
    def hides(controllers="smart_array"):
        return host.paths(controllers)[array.volume]["hides"]

    assert '"smart_array = yes"' in hides("") and "smart_array.conf" in hides("")
    assert not array.frames
    assert "lists no SAS or SATA disk" in hides()
    array.add()
    assert not hides()
    drive = array.add(described=False)
    assert "Some disks" in hides()
    assert not drive.disk.commands
    array.failure = errno.ENXIO
    assert "does not list its disks (it is offline)" in hides()
    array.failure = errno.EPERM
    assert "lacks CAP_SYS_RAWIO" in hides()
    (host.root / "dev" / array.volume).unlink()
    assert "no volume that can be opened" in hides()


def test_the_opt_in_is_explained_once(host, sandbox, array):
    sandbox.write("defectd.conf", "")
    daemon = host.start()
    host.add("grow 2")
    daemon.process.send_signal(signal.SIGHUP)
    metrics = daemon.wait_for_metrics(lambda now: now.get("disks", state="ok") == 1)
    assert metrics.get("volume_hides_disks", array.volume) == 1
    (line,) = [line for line in daemon.log.splitlines() if "Smart Array" in line]
    assert "smart_array = yes" in line and "smart_array.conf" in line
    assert not array.frames


@pytest.mark.parametrize("vendor", ["HP", "ATA"])
def test_a_spare_is_sent_nothing_until_it_takes_over(host, array, vendor):
    array.add()
    spare = array.add(f"vendor {vendor}", "model EG0600", "grow 4", "power standby", spare=True)
    daemon = host.start()
    before = info_of(wait_for_state(daemon, spare, "standby"), spare)
    assert [before[key] for key in ("vendor", "model", "firmware", "slot")] == [
        vendor, "EG0600", "S001", "1I:1:2"]
    daemon.process.send_signal(signal.SIGUSR1)
    wait_for_listings(array, 10)
    assert not spare.disk.commands

    array.apply(spare, "power active")
    spare.spare = False
    metrics = wait_for_count(daemon, spare, 4)
    assert [info["disk"] for info in metrics.disks if info["slot"] == "1I:1:2"] == [before["disk"]]


def test_a_known_member_that_is_a_spare_at_the_next_start_is_the_same_disk(host, array):
    drive = array.add("grow 4")
    daemon = host.start()
    wait_for_count(daemon, drive, 4)
    daemon.stop()
    drive.spare = True
    metrics = wait_for_state(host.start(), drive, "standby")
    assert [info["disk"] for info in metrics.disks if info["slot"]] == [drive.disk.id]


@pytest.mark.parametrize("change", [{"spare": True}, {"described": False}])
def test_a_member_that_may_have_become_a_spare_is_left_alone(host, array, change):
    drive, other = array.add("grow 1"), array.add()
    daemon = host.start()
    wait_for_count(daemon, drive, 1)
    vars(drive).update(change)
    daemon.wait_for_metrics(lambda now: now.state(drive.disk.id) != "ok")
    sent, others = len(drive.disk.commands), len(other.disk.commands)
    wait_for(lambda: len(other.disk.commands) > others + 12, "more polls")
    assert len(drive.disk.commands) == sent
    assert daemon.metrics().state(drive.disk.id) != "missing"

    drive.spare, drive.described = False, True
    array.apply(drive, "grow 1")
    assert info_of(wait_for_count(daemon, drive, 2), drive)["disk"] == drive.disk.id


def test_members_vanish_move_up_the_list_and_are_replaced(host, array):
    first, second, third = (array.add(f"grow {count}") for count in (1, 20, 30))
    daemon = host.start()
    for drive, count in (first, 1), (second, 20), (third, 30):
        wait_for_count(daemon, drive, count)
    array.drives.remove(first)
    wait_for_state(daemon, first, "missing")

    array.drives.remove(second)
    successor = array.add("grow 25", bay=second.bay)
    wait_for_count(daemon, successor, 25)
    wait_for_state(daemon, second, "missing")
    array.apply(third, "grow 1")
    metrics = wait_for_count(daemon, third, 31)
    assert info_of(metrics, successor)["slot"] == info_of(metrics, second)["slot"] == "1I:1:2"
    assert {disk: count for disk, count in metrics.by("disk", "new_defects_total").items()
            if count} == {third.disk.id: 1}


def test_a_disk_that_is_passed_through_is_one_disk_in_its_bay(host, array):
    device = host.add_device(array.number, 0, "grow 3", sectors=50)
    drive = array.add(disk=host.disks[1], hidden=False)
    paths = host.paths("smart_array")
    assert paths[device]["io"] + paths[array.device(drive)]["io"] == 100
    daemon = host.start()
    wait_for_count(daemon, drive, 3)
    metrics = daemon.wait_for_metrics(lambda now: now.select("disk_info", slot="1I:1:1"))
    assert [info["device"] for info in metrics.disks if info["serial"] == drive.disk.serial] == [
        device]


@both_drivers
def test_long_lists_and_short_transfers(host, sandbox, new_array, driver):
    array = new_array(3, driver)
    whole = {count: array.add(f"grow {count}") for count in (8190, 8191, 20000)}
    counted = array.add("grow 9000", "index ignored")
    cut = array.add("grow 10")
    daemon = host.start()
    for count, drive in whole.items():
        assert wait_for_count(daemon, drive, count).get("glist_complete", drive.disk.id) == 1
    assert wait_for_count(daemon, counted, 9000).get("glist_complete", counted.disk.id) == 0

    wait_for_count(daemon, cut, 10)
    for fault in "short", "medium-error on=list":
        array.apply(cut, f"fault {fault}")
        wait_for_state(daemon, cut, "error")
        array.apply(cut, "clear")
        wait_for_state(daemon, cut, "ok")
    array.apply(whole[20000], "defect 200000/2/17")
    daemon.wait_for_metrics(lambda now: now.get("new_defects_total", whole[20000].disk.id) == 1)
    assert daemon.metrics().get("new_defects_total", cut.disk.id) == 0
    assert not sandbox.events("reset")


def test_neither_a_hung_member_nor_a_deaf_controller_holds_up_the_rest(host, sandbox, new_array):
    sandbox.write("defectd.conf", sandbox.config.read_text() + "stuck_after = 1s\n")
    array, deaf = new_array(3), new_array(4, "smartpqi")
    hung, fine, unheard = array.add("hang on=list"), array.add(), deaf.add()
    deaf.deaf = True
    daemon = host.start()
    wait_for_state(daemon, hung, "stuck")
    array.apply(fine, "grow 2")
    wait_for_count(daemon, fine, 2)
    assert len(deaf.frames) == 1

    deaf.deaf = False
    deaf.apply(unheard)
    array.apply(hung, "release")
    wait_for_state(daemon, hung, "ok")
    metrics = wait_for_state(daemon, unheard, "ok")
    assert [(info_of(metrics, drive)["enclosure"], info_of(metrics, drive)["slot"])
            for drive in (hung, unheard)] == [("0000:03:00.0", "1I:1:1"),
                                              ("0000:04:00.0", "1I:1:1")]

    array.apply(hung, "hang on=list")
    wait_for_state(daemon, hung, "stuck")
    assert daemon.stop() == 0


@pytest.mark.parametrize("failure, state", [(errno.EBUSY, "busy"), (errno.ENXIO, "error")])
def test_a_busy_or_offline_controller_loses_no_member(host, sandbox, array, failure, state):
    drive = array.add("grow 3")
    daemon = host.start()
    wait_for_count(daemon, drive, 3)
    array.failure = failure
    wait_for_state(daemon, drive, state)
    daemon.wait_for_log("does not list its disks")
    array.apply(drive, "grow 1")
    array.failure = 0
    assert wait_for_count(daemon, drive, 4).get("new_defects_total", drive.disk.id) == 1
    assert not sandbox.events("missing")


def test_more_members_than_hpsa_takes_at_once_are_all_found(host, array):
    drives = [array.add() for _ in range(CALLS_AT_ONCE + 4)]
    for drive in drives:
        drive.disk.apply("hang")
    with ThreadPoolExecutor() as pool:
        search = pool.submit(host.paths, "smart_array")
        wait_for(lambda: array.turned_away, "the driver to turn a call away")
        for drive in drives:
            array.apply(drive, "release")
        assert set(search.result()) == {array.volume, *map(array.device, drives)}
