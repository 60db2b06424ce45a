"""A scenario or a capture is read as root, and parsed only after root is given up."""
import socket
import struct
import subprocess

import pytest

from harness import BUILD, PATIENCE, Metrics


def defectd(*flags, **streams):
    return subprocess.run([BUILD / "defectd", *flags], text=True, timeout=PATIENCE,
                          **(streams or {"capture_output": True}))


@pytest.mark.parametrize("flag, contents, cause", [
    ("--demo", b"disk a\nfrobnicate\n", b"input:2: "), ("--replay", b"{", b"is not a capture"),
    ("--demo", b"\xff\xfe\x00\xd8a", b"starts as UTF-16LE"), ("--replay", b"{}\0", b"NUL bytes")])
def test_the_process_that_finds_a_mistake_is_no_longer_root(sandbox, flag, contents, cause):
    (sandbox.path / "input").write_bytes(contents)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)  # the kernel names each writer
        result = defectd(flag, sandbox.path / "input", "--once", stderr=theirs)
        message, ((_, _, credentials),), _, _ = ours.recvmsg(4096, 256, socket.MSG_DONTWAIT)
    _, user, group = struct.unpack("3i", credentials)
    assert result.returncode == 1 and cause in message
    assert user != 0 and group != 0


def test_files_that_only_root_can_reach_still_work(sandbox):
    private = sandbox.path / "private"
    private.mkdir(mode=0o700)
    scenario, capture = private / "scenario", private / "capture.json"
    scenario.write_text("disk a\ngrow 7\n", encoding="utf-16")
    capture.write_text("an older and longer capture " * 10000)
    for path in scenario, capture:
        path.chmod(0o600)
    assert defectd("--demo", scenario, "--capture", capture).returncode == 0
    assert Metrics(defectd("--replay", capture, "--once").stdout).get("grown_defects") == 7


def test_a_bad_scenario_leaves_an_older_capture_whole(sandbox):
    capture = sandbox.write("capture.json", "older")
    result = defectd("--demo", sandbox.write("bad", "frobnicate"), "--capture", capture)
    assert result.returncode == 1 and "bad:1: " in result.stderr
    assert capture.read_text() == "older"


def test_a_capture_can_go_to_a_pipe():
    result = defectd("--demo", "--capture", "/dev/stdout")
    assert result.returncode == 0 and '"capture_version"' in result.stdout
