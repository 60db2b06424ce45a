"""A capture replays with the drive's own figures, and holds neither its serial nor its WWN."""
import json
import subprocess
from contextlib import closing

import pytest

from harness import BUILD, Metrics

from .host import Host

SERIAL, WWN = "ZC1SECRET0000C917", "5000c500deadbeef"
EXPANDER = "500304801ebad53f"  # to which every simulated SAS disk is attached
VARIES = ("disk_info", "disk_verdict_info", "baseline_timestamp", "last_success", "poll_")


def defectd(*flags):
    return subprocess.run([BUILD / "defectd", *flags], capture_output=True, text=True, timeout=120)


def capture(sandbox, statements, *flags):
    text = f"disk sda\nserial {SERIAL}\nwwn {WWN}\n" + statements.replace("; ", "\n")
    path = sandbox.path / "capture.json"
    result = defectd(f"--demo={sandbox.write('s', text)}", "--capture", path, *flags)
    assert result.returncode == 0 and "recorded 1 disk" in result.stderr, result.stderr
    return text, path


def figures(metrics):
    return [(name, {**labels, "disk": None}, value) for name, labels, value in metrics.samples
            if not name.startswith(VARIES)]


@pytest.mark.parametrize("drive", [
    "vendor SEAGATE; farm on; grow 7; weaken 3; factory-list 50; resid stale",
    "commands 10; formats bytes-from-index; allocation exact; grow 5; resid zero",
    "index ignored; grow 9000", "grow 20000; fault unit-attention count=2", "privilege off; grow 2",
    'serial ""; grow 1', "power standby", "fault medium-error", "commands none",
    "vendor ATA; farm on; elements on; grow 700 head=1; weaken 40; self-test long failed",
    "vendor ATA; wwn 5000c500deadbeef; attribute 5 70000; ata-logs off; registers fixed",
    "vendor ATA; statistics-log off; error unc count=30 hours-ago=5; attribute 198 4",
    "vendor ATA; ata-logs off; error unc count=7; attribute 184 200 value=1 threshold=99",
    "vendor ATA; farm on; farm-extra-hours 500; link-errors 3", "vendor ATA; power standby"])
def test_a_replay_gives_what_the_drive_gave(sandbox, drive):
    scenario, path = capture(sandbox, drive)
    replayed = defectd("--replay", path, "--once")
    assert figures(Metrics(replayed.stdout)) == figures(sandbox.once(scenario).metrics)

    text = path.read_text()
    for secret in (SERIAL, SERIAL[:8], SERIAL[:8].encode().hex(), WWN[:14], EXPANDER[:12]):
        assert secret not in text
    # ATA swaps the bytes of each word, and FARM the words as well.
    for secret in (b"ESRC".hex(), b"S1CE".hex(), b"SECR".hex(), "addeefbe", "efbeadde"):
        assert secret not in text


@pytest.mark.parametrize("drive", [
    *(f"vendor {vendor}; farm on; wwn {wwn}; grow 300; weaken 3; self-test long failed"
      for vendor in ("SEAGATE", "ATA")
      for wwn in ("5000000000000001", "0000000000000001", "ffffffffffffffff")),
    "wwn 5000000000000001; cylinders 6000000; defect 5242880/0/0",
    'wwn 60000000000000000000000000000001; serial ""; grow 2',
    "vendor ATA; model ST4000NM0035; serial ST4000NM; grow 2",
    "vendor ATA; serial CAPTURE1; grow 2", "actuators 2; paths 2; grow 3; weaken 2",
    "wwn 6000c500000000010000000000000000; actuators 2; grow 3; weaken 2"])
def test_replacing_a_name_changes_nothing_else(sandbox, drive):
    scenario, path = capture(sandbox, drive)
    replayed = defectd("--replay", path, "--once")
    assert figures(Metrics(replayed.stdout)) == figures(sandbox.once(scenario).metrics)


def test_disks_whose_names_are_alike_stay_apart(sandbox):
    names = [("5000000000000002", "A"), ("5000000000000001", "A"), ("5000000000000001", "B"),
             ("60000000000000010000000000000001", "C"), ("60000000000000020000000000000001", "C"),
             ("0000000000000001", '""'), ("0000000000000002", '""')]
    scenario = sandbox.write("s", "".join(
        f"disk d{count}\nwwn {wwn}\nserial {serial}\ngrow {count}\n"
        for count, (wwn, serial) in enumerate(names, 1)))
    path = sandbox.path / "capture.json"
    assert "recorded 7 disks" in defectd("--demo", scenario, "--capture", path).stderr
    replayed = Metrics(defectd("--replay", path, "--once").stdout)
    counts = [value for name, _, value in replayed.samples if name == "grown_defects"]
    assert sorted(counts) == [1, 2, 3, 4, 5, 6, 7]


def test_a_disk_that_answers_in_anothers_place_does_so_in_the_replay(sandbox):
    path = sandbox.path / "capture.json"
    other = f"serial {SERIAL}", f"wwn {WWN}"  # sysfs keeps the names of the disk that was there
    with closing(Host(sandbox)) as host:
        host.add(*other)
        host.add_device(0, 0, *other, vpd_pg80=b"")
        host.add_device(0, 0, "vendor ATA", *other, vendor="ATA")
        subprocess.run([*host.enter(), BUILD / "defectd", "--config", sandbox.config,
                        "--capture", path], check=True, timeout=120)
    replayed = Metrics(defectd("--replay", path, "--once").stdout)
    assert [replayed.state(f"replay{number}") for number in (1, 2, 3)] == ["error"] * 3
    for secret in SERIAL[:8].encode().hex(), b"ESRC".hex(), WWN[8:14]:
        assert secret not in path.read_text()


def test_a_busy_sata_disk_without_registers_is_captured_and_replayed(sandbox):
    _, path = capture(sandbox, "vendor ATA; registers none; grow 3; every 1s io")
    assert Metrics(defectd("--replay", path, "--once").stdout).get("grown_defects") == 3


def test_a_replayed_disk_stays_steady_over_many_polls(sandbox):
    _, path = capture(sandbox, "grow 9000; weaken 40")
    daemon = sandbox.launch([BUILD / "defectd", "--replay", path], "--interval", "20ms")
    daemon.wait_for_metrics(lambda _: daemon.api()["disks"][0]["polls"] > 30)
    disk = daemon.api()["disks"][0]
    assert (disk["grown_defects"], disk["new_defects_total"], disk["poll_errors"]) == (9000, 0, 0)


def test_a_command_that_hangs_is_in_the_capture(sandbox):
    config = sandbox.write("defectd.conf", "[daemon]\nstuck_after = 2s")
    _, path = capture(sandbox, "hang on=list", "--config", config)
    assert json.loads(path.read_text())["disks"][0]["exchanges"][-1]["error"] == "ETIMEDOUT"
    assert Metrics(defectd("--replay", path, "--once").stdout).state() == "stuck"


@pytest.mark.parametrize("text, cause", [
    ("", "it ends too soon"), ('{"capture_version": 2}', "is from a later release of defectd"),
    ('{"capture_version": 1, "disks": 3}', '"disks" has the wrong type')])
def test_a_bad_capture_is_refused_with_its_cause(sandbox, text, cause):
    result = defectd("--replay", sandbox.write("bad.json", text), "--once")
    assert result.returncode == 1 and "bad.json is not a capture" in result.stderr
    assert cause in result.stderr
