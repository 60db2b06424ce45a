"""defectd as the first process of a PID namespace, as in a container. Needs root."""
import os
import signal
import subprocess

from harness import PATIENCE, wait_for

from .test_alert_command import command, recorded


def children(pid):
    """The ids of the process's children, including zombies."""
    return subprocess.run(["pgrep", "--parent", str(pid)], capture_output=True,
                          text=True).stdout.split()


def test_it_reaps_what_the_alert_command_leaves_and_stops_on_sigterm(sandbox):
    """Some orphans end with the command, and one when the test lets it."""
    os.mkfifo(sandbox.path / "gate")
    (sandbox.path / "gate").chmod(0o666)
    script = "true & true & (read -r _ <gate) &\nrecord $PPID; exit 3"
    daemon = sandbox.start("disk sda", config=command(sandbox, script),
                           prefix=["unshare", "--pid", "--kill-child"])
    (pid,) = children(daemon.pid)
    daemon.control(command="test-alert")
    daemon.wait_for_log("the alert command exited with status 3, for a test alert")
    assert recorded(sandbox) == ["1"]
    wait_for(lambda: len(children(pid)) == 1, "one orphan to be left")
    (sandbox.path / "gate").write_text("\n")
    wait_for(lambda: not children(pid), "the last orphan to be reaped")
    os.kill(int(pid), signal.SIGTERM)
    assert daemon.process.wait(PATIENCE) == 0
