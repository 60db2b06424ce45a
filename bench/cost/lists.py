"""CPU time and memory for long defect lists."""

import re
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

from . import process, table
from .rig import cpu_of_run, defectd, expect, shelf_of
from .shelf import Shelf

LONG = 100_000
ROUNDS = 9
# sginfo gives up at a generation code, or if (10) refuses so long a list.
LONG_DISK = ("generation off", "ceiling silent")
ORDERS = {"sorted": "sorted", "occurrence": "in order of occurrence"}


@dataclass(frozen=True)
class WholePoll:
    """In the daemon, so with rules, events and saving."""
    unchanged: float
    changed: float
    memory: int


def whole_poll(build: Path, shelf: Shelf, rounds: int) -> WholePoll:
    with defectd(build, shelf) as daemon:
        daemon.wait_until_idle()
        unchanged = statistics.median(daemon.cpu_of_one_round() for _ in range(rounds))
        memory = daemon.memory().anonymous
        changed = []
        for _ in range(rounds):
            shelf.apply(0, "grow 1")
            changed.append(daemon.cpu_of_one_round())
        expect("new defects", daemon.total("new_defects_total"), rounds)
    return WholePoll(unchanged, statistics.median(changed), memory)


def read_and_diff(build: Path, shelf: Shelf) -> tuple[float, float]:
    """Of list_probe and its broker, for a list that is unchanged and for one with a new entry."""
    with subprocess.Popen([*shelf.enter(), build / "bench/cost/list_probe"], bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as probe:
        def poll(new: int) -> None:
            assert probe.stdin and probe.stdout
            probe.stdin.write(b"\n")
            expect("new defects", probe.stdout.readline(), b"%d\n" % new)

        def cpu_of_poll(new: int) -> float:
            if new:
                shelf.apply(0, f"grow {new}")
            before = process.cpu_seconds(pids)
            poll(new)
            return process.cpu_seconds(pids) - before

        poll(0)
        pids = [probe.pid, *process.children(probe.pid)]
        return (statistics.median(cpu_of_poll(0) for _ in range(ROUNDS)),
                statistics.median(cpu_of_poll(1) for _ in range(ROUNDS)))


def cpu_of_sginfo(shelf: Shelf) -> float:
    sginfo = ["sginfo", "-G", "-Fphysical", str(shelf.node(0))]
    printed = subprocess.check_output(["env", *shelf.variables(), *sginfo], text=True)
    expect("entries that sginfo prints", len(re.findall(r"\d+: *\d+: *\d+", printed)), LONG)
    return cpu_of_run(sginfo, shelf.environment, ROUNDS)


def measure(build: Path) -> None:
    sginfo = {}
    for order, words in ORDERS.items():
        with shelf_of(build, 1, *LONG_DISK, f"order {order}", f"grow {LONG}") as shelf:
            sginfo[order] = cpu_of_sginfo(shelf)
            for state, ours in zip(("unchanged", "changed"), read_and_diff(build, shelf)):
                table.share(f"Read, decode and diff {LONG:,} entries, {words}, {state}",
                            table.duration, ours, "sginfo", sginfo[order], 3)

    with shelf_of(build, 1, f"grow {LONG}") as shelf:
        base = whole_poll(build, shelf, ROUNDS)
    for state, ours in ("unchanged", base.unchanged), ("changed and saved", base.changed):
        table.share(f"The daemon's whole poll of the sorted list, {state}", table.duration, ours,
                    "sginfo", sginfo["sorted"], 3)

    with shelf_of(build, 1, f"grow {10 * LONG}") as shelf:
        tenfold = whole_poll(build, shelf, 3)
    for what, unit, ours, before in (
            ("whole poll, unchanged", table.duration, tenfold.unchanged, base.unchanged),
            ("whole poll, changed", table.duration, tenfold.changed, base.changed),
            ("memory", table.size, tenfold.memory, base.memory)):
        table.times(f"{10 * LONG:,} entries, {what}", unit, ours, f"{LONG:,}:", before, 12)
