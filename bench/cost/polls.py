"""CPU time of routine polls, and what the daemon does between them."""

import subprocess
import time
from pathlib import Path

from . import process, table
from .rig import Daemon, cpu_of_run, defectd, expect, scratch, shelf_of

USUAL_DISK = ("grow 5", "factory-list 1000")
# As smartctl_exporter calls it.
SMARTCTL = ["smartctl", "--json", "--info", "--health", "--attributes",
            "--tolerance=verypermissive", "--nocheck=standby", "--format=brief", "--log=error"]
# One poll in 24 reads all that there is, so this many have the mix of a day.
POLLS_IN_A_CYCLE = 24
IDLE_SECONDS = 15


def cpu_per_poll(daemon: Daemon, seconds: float) -> float:
    polls, before = daemon.polls(), daemon.cpu()
    time.sleep(seconds)
    return (daemon.cpu() - before) / (daemon.polls() - polls)


def measure_cpu(build: Path) -> None:
    with shelf_of(build, 100, *USUAL_DISK) as shelf:
        smartctl = [*SMARTCTL, "--device=scsi", str(shelf.node(0))]
        report = subprocess.check_output(["env", *shelf.variables(), *smartctl], text=True)
        expect("smartctl has the count", '"scsi_grown_defect_list": 5' in report, True)
        with defectd(build, shelf, "1s") as daemon:
            time.sleep(2)  # the first routine polls are new to the shim
            ours = cpu_per_poll(daemon, POLLS_IN_A_CYCLE)
            expect("failed polls", daemon.total("poll_errors_total"), 0)
        theirs = cpu_of_run(smartctl, shelf.environment, 51)
    table.share("CPU per disk and poll", table.duration, ours, "smartctl", theirs, 100)

    with shelf_of(build, 1, *USUAL_DISK) as shelf, defectd(build, shelf, "1s") as daemon:
        time.sleep(2)
        cold = cpu_per_poll(daemon, 8)
    table.share("The same, at one poll a second", table.duration, cold, "smartctl", theirs, 100)


def state_writes(build: Path, days: int) -> int:
    """In so many simulated days of one disk. Each write ends in a rename."""
    with scratch() as directory:
        scenario, calls = directory / "scenario", directory / "calls"
        scenario.write_text("\n".join([f"history {days}d", "disk sda", *USUAL_DISK]))
        (directory / "settings").write_text("")
        subprocess.run(["strace", "-f", "--seccomp-bpf", "-e", "trace=/^rename", "-o", calls,
                        build / "defectd", f"--demo={scenario}", "--once",
                        f"--config={directory}/settings", f"--state-dir={directory}/state"],
                       check=True, capture_output=True)
        return calls.read_text().count('.json"')


def measure_idle(build: Path) -> None:
    with shelf_of(build, 100, *USUAL_DISK) as shelf, defectd(build, shelf) as daemon:
        daemon.wait_until_idle()
        polls, before = daemon.polls(), process.context_switches(daemon.pids)
        time.sleep(IDLE_SECONDS)
        expect("polls", daemon.polls(), polls)
        table.at_most(f"Wake-ups in {IDLE_SECONDS} s between polls",
                      process.context_switches(daemon.pids) - before, 0)
    start = state_writes(build, 1)
    expect("the baseline is seen to be written", start > 0, True)
    table.at_most("State writes a day, unchanged disk", (state_writes(build, 31) - start) / 30, 1)
