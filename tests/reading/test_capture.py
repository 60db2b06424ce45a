"""A recorded drive replays as itself, without its names."""
import json
import subprocess

import pytest

from harness import BUILD, Metrics

SERIAL, WWN = "ZC1SECRET0000C917", "5000c500deadbeef"
VARIES = ("disk_info", "baseline_timestamp", "last_success", "poll_")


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
    "vendor ATA; power standby"])
def test_a_replay_gives_what_the_drive_gave(sandbox, drive):
    scenario, path = capture(sandbox, drive)
    replayed = defectd("--replay", path, "--once")
    assert figures(Metrics(replayed.stdout)) == figures(sandbox.once(scenario).metrics)

    text = path.read_text()
    for secret in (SERIAL, SERIAL[:8], SERIAL[:8].encode().hex(), WWN[:14]):
        assert secret not in text
    # ATA swaps the bytes of each word, and FARM the words as well.
    for secret in (b"ESRC".hex(), b"S1CE".hex(), b"SECR".hex(), "addeefbe", "efbeadde"):
        assert secret not in text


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
    ("", "it ends too soon"), ('{"capture_version": 2}', "is that of a later defectd"),
    ('{"capture_version": 1, "disks": 3}', '"disks" has the wrong type')])
def test_a_bad_capture_is_refused_with_its_cause(sandbox, text, cause):
    result = defectd("--replay", sandbox.write("bad.json", text), "--once")
    assert result.returncode == 1 and "bad.json is not a capture" in result.stderr
    assert cause in result.stderr
