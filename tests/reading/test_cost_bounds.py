"""Cost stays linear, and memory bounded. The tests count system calls, and never seconds."""
import os
import shutil
import signal
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from harness import BUILD, PATIENCE, Metrics, wait_for

MIB = 1 << 20
# Each of these texts is under a tenth of the 128 MiB limit, but takes over 2 GB to parse.
CROWDS = {"objects": "[" + "{}," * 3_500_000 + "{}]"}
CROWDS["member"] = '{"version": 1, "disks": ' + CROWDS["objects"] + "}"
CROWDS["behind-a-quote"] = '{"a": "\\"", "disks": ' + CROWDS["objects"] + "}"


def strace(calls, output):
    return ["strace", "-f", "--seccomp-bpf", "-e", f"trace={calls}", "-o", output]


@pytest.mark.parametrize("disks, groups", [(15, [1] * 15), (16, [2] * 8), (100, [12] * 8 + [4]),
                                           (160, [16] * 10)])
def test_many_disks_share_their_turns_in_groups(sandbox, disks, groups):
    sandbox.once(f"history 31m\ndisks {disks}\nlog {{log}}")
    turns = Counter(when for when, _, _, command, *_ in sandbox.commands()
                    if command.startswith("03") and 900 <= when < 1800)
    assert [turns[when] for when in sorted(turns)] == groups


def test_a_hung_disk_does_not_hold_up_its_group(sandbox):
    daemon = sandbox.start("disk hung\n at +2s hang\ndisks 23", "--interval", "500ms")

    def polls():
        return {disk["device"]: disk["polls"] for disk in daemon.api()["disks"]}

    wait_for(lambda: max(polls().values()) > polls()["hung"] + 3, "the disk to hang")
    before = polls()
    wait_for(lambda: [name for name, count in polls().items() if count == before[name]] == ["hung"],
             "a poll of every other disk")


def test_a_failing_shelf_is_rescanned_once(sandbox):
    disks = 100

    def look_ups(steps):
        """Counts readlink calls: a scan resolves the link in the settings once for each disk."""
        shutil.rmtree(sandbox.state, ignore_errors=True)
        trace = sandbox.path / "trace"
        arguments = sandbox.arguments(f"history 20m\ndisks {disks}\n{steps}",
                                      "[daemon]\nexclude = /dev/disk/by-id/no-such-disk")
        result = subprocess.run([*strace("/^readlink", trace), *arguments, "--once"], check=True,
                                capture_output=True, text=True, timeout=5 * PATIENCE)
        return trace.read_text().count('"/dev",'), Metrics(result.stdout)

    sound, _ = look_ups("")
    failing, metrics = look_ups("at +0s fault host-error")
    assert list(metrics.by("disk", "poll_errors_total").values()) == [1] * disks
    assert disks <= sound <= 20 * disks
    # The sound shelf is scanned at least once, and the failing one once more.
    assert sound < failing <= 2 * sound


def test_the_factory_list_is_read_at_most_once_for_each_request(sandbox):
    scenario = "disk sda\n factory-list 5000\n grow 3"
    sandbox.once(scenario)
    trace = sandbox.path / "trace"
    daemon = sandbox.start(scenario, prefix=strace("/^open", trace))
    # Ending strace would leave the daemon running.
    pid = int(Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text())
    try:
        disk = wait_for(lambda: [disk for disk in daemon.api()["disks"] if disk["polls"]])[0]
        before = trace.read_text().count('.factory"')
        pages, offset = [], 0
        while offset is not None:
            page = daemon.api(f"/{disk['id']}/defects?list=factory&limit=250&offset={offset}")
            pages.append(page["defects"])
            offset = page["next_offset"]
            daemon.api(f"/{disk['id']}/defects")  # the grown list is compared with it
    finally:
        os.kill(pid, signal.SIGTERM)
        daemon.process.wait(PATIENCE)
    assert len(pages) > 10 and sum(map(len, pages)) == page["total"]
    opened = trace.read_text().count('.factory"')
    assert opened >= 1 and opened - before <= 2 * len(pages)


def run_in_little_memory(*arguments):
    return subprocess.run(["prlimit", f"--data={512 * MIB}", *arguments, "--once"],
                          capture_output=True, text=True, timeout=5 * PATIENCE)


@pytest.mark.parametrize("crowd", CROWDS)
def test_a_capture_of_too_many_values_is_refused(sandbox, crowd):
    capture = sandbox.write("capture.json", CROWDS[crowd])
    result = run_in_little_memory(BUILD / "defectd", "--config", sandbox.config,
                                  "--replay", capture)
    assert result.returncode == 1 and result.stdout == ""
    assert "capture.json" in result.stderr and "too many values" in result.stderr


@pytest.mark.parametrize("crowd", CROWDS)
def test_a_state_file_of_too_many_values_is_refused_and_kept(sandbox, crowd):
    sandbox.once("disk sda\n grow 3")
    (path,) = sandbox.state.glob("*.json")
    path.write_text(CROWDS[crowd])
    result = run_in_little_memory(*sandbox.arguments("disk sda\n grow 40\ndisk sdb", None))
    assert result.returncode == 0, result.stderr
    assert f"{path.name}: it has too many values" in result.stderr
    metrics = Metrics(result.stdout)
    assert metrics.alerts("sda") == {"total": "warning"}
    assert metrics.get("disk_status", "sdb", status="fine") == 1
    untouched = path.read_text() == CROWDS[crowd]  # pytest must not try to show a difference
    assert untouched
