"""CPU time and memory for long defect lists."""

import re
import statistics
import subprocess
from pathlib import Path

from . import table
from .rig import cpu_of_run, defectd, expect, shelf_of
from .shelf import Shelf

LONG = 100_000
ROUNDS = 9
# sginfo fails if the list has a generation code, or if READ DEFECT DATA (10) refuses its length.
SGINFO_DISK = ("generation off", "ceiling silent", "order sorted")
# defectd gets the harder case: a list that it has to sort at every poll.
UNSORTED = "order occurrence"


def unchanged_poll(build: Path, shelf: Shelf, entries: int) -> tuple[float, int]:
    """The CPU time of a poll that finds the list unchanged, and the daemon's memory after it."""
    with defectd(build, shelf) as daemon:
        daemon.wait_until_idle()
        cpu = statistics.median(daemon.cpu_of_one_round() for _ in range(ROUNDS))
        memory = daemon.memory()
        expect("entries that defectd has", daemon.total("grown_defects"), entries)
    return cpu, memory


def cpu_of_sginfo(shelf: Shelf) -> float:
    sginfo = ["sginfo", "-G", "-Fphysical", str(shelf.node(0))]
    printed = subprocess.check_output(["env", *shelf.variables(), *sginfo], text=True)
    expect("entries that sginfo prints", len(re.findall(r"\d+: *\d+: *\d+", printed)), LONG)
    return cpu_of_run(sginfo, shelf.environment, ROUNDS)


def measure(build: Path) -> None:
    with shelf_of(build, 1, *SGINFO_DISK, f"grow {LONG}") as shelf:
        sginfo = cpu_of_sginfo(shelf)
    with shelf_of(build, 1, UNSORTED, f"grow {LONG}") as shelf:
        cpu, memory = unchanged_poll(build, shelf, LONG)
    table.share(f"{LONG:,} defects, CPU of a poll", table.duration, cpu, "sginfo", sginfo, 3)

    with shelf_of(build, 1, UNSORTED, f"grow {10 * LONG}") as shelf:
        more_cpu, more_memory = unchanged_poll(build, shelf, 10 * LONG)
    what, beside = f"{10 * LONG:,} defects", f"{LONG:,}:"
    table.times(f"{what}, CPU of a poll", table.duration, more_cpu, beside, cpu, 12)
    table.times(f"{what}, anonymous memory", table.size, more_memory, beside, memory, 12)
