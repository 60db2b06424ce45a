"""Routine polls beside smartd's checks, and what the daemon does between them."""

import subprocess
import time
from pathlib import Path

from . import process, table
from .rig import Daemon, Poller, defectd, expect, scratch, shelf_of, smartd

DISKS = 100
USUAL_DISK = ("grow 5", "factory-list 1000")
# One poll in 24 is a full read, so 24 polls have the usual mix of short and long ones.
POLLS_IN_A_CYCLE = 24
IDLE_SECONDS = 15


def cpu_per_poll(daemon: Daemon, seconds: float) -> float:
    polls, before = daemon.polls(), daemon.cpu()
    time.sleep(seconds)
    return (daemon.cpu() - before) / (daemon.polls() - polls)


def commands_per_poll(poller: Poller) -> float:
    """The polls are requested by signal, which reads the same as a scheduled poll does."""
    poller.wait_until_idle()
    before = poller.shelf.all_commands()
    for _ in range(POLLS_IN_A_CYCLE):
        poller.cpu_of_one_round()
    return (poller.shelf.all_commands() - before) / (POLLS_IN_A_CYCLE * DISKS)


def cpu_side_by_side(daemon: Daemon, peer: Poller) -> tuple[float, float]:
    """The CPU time of one poll of one disk, by defectd and by smartd. smartd cannot be set to
    check once a second, so it gets a signal for each round."""
    time.sleep(2)  # until the shim has cached the replies to a routine poll
    polls, before, theirs = daemon.polls(), daemon.cpu(), 0.0
    start = time.monotonic()
    for second in range(1, POLLS_IN_A_CYCLE + 1):
        theirs += peer.cpu_of_one_round()
        time.sleep(max(0, start + second - time.monotonic()))
    return ((daemon.cpu() - before) / (daemon.polls() - polls),
            theirs / (POLLS_IN_A_CYCLE * DISKS))


def memory_in_use(daemon: Daemon) -> int:
    """The memory of a daemon that has taken every baseline and then served some scrapes."""
    for _ in range(20):
        daemon.scrape()
        time.sleep(0.1)
    return daemon.memory()


def measure(build: Path) -> None:
    # A shelf each, of the same disks, since it is the shelf that counts commands.
    with shelf_of(build, DISKS, *USUAL_DISK) as theirs, smartd(theirs) as peer:
        with shelf_of(build, DISKS, *USUAL_DISK) as ours, defectd(build, ours) as daemon:
            table.at_most("Commands per disk and poll", commands_per_poll(daemon), 4,
                          f"smartd {commands_per_poll(peer):.3g}")
        with shelf_of(build, DISKS, *USUAL_DISK) as ours, defectd(build, ours, "1s") as daemon:
            our_cpu, their_cpu = cpu_side_by_side(daemon, peer)
            expect("failed polls", daemon.total("poll_errors_total"), 0)
            table.times("CPU per disk and poll", table.duration, our_cpu, "smartd", their_cpu, 2)
            table.share(f"Anonymous memory, {DISKS} disks", table.size, memory_in_use(daemon),
                        "smartd", peer.memory(), 2)


def state_writes(build: Path, days: int) -> int:
    """Counts the writes of one disk's state file in simulated days. Each ends in a rename."""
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
    with shelf_of(build, DISKS, *USUAL_DISK) as shelf, defectd(build, shelf) as daemon:
        daemon.wait_until_idle()
        time.sleep(1)  # the status for systemd follows the last poll by up to 250 ms
        polls, before = daemon.polls(), process.context_switches(daemon.pids)
        time.sleep(IDLE_SECONDS)
        expect("polls", daemon.polls(), polls)
        table.at_most(f"Wake-ups in {IDLE_SECONDS} s between polls",
                      process.context_switches(daemon.pids) - before, 0)
    start = state_writes(build, 1)
    expect("the baseline is seen to be written", start > 0, True)
    table.at_most("State writes a day, unchanged disk", (state_writes(build, 31) - start) / 30, 1)
