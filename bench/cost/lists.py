"""CPU time and memory for long defect lists."""

import re
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

from . import table
from .rig import cpu_of_run, defectd, expect, shelf_of

LONG = 100_000
# sginfo gives up at a generation code, or if (10) refuses so long a list.
LONG_DISK = ("generation off", "ceiling silent")


@dataclass(frozen=True)
class Cost:
    unchanged: float
    changed: float
    memory: int
    sginfo: float


def cost_of(build: Path, entries: int, order: str, rounds: int) -> Cost:
    with shelf_of(build, 1, *LONG_DISK, f"order {order}", f"grow {entries}") as shelf:
        sginfo = ["sginfo", "-G", "-Fphysical", str(shelf.node(0))]
        printed = subprocess.check_output(["env", *shelf.variables(), *sginfo], text=True)
        expect("entries that sginfo prints", len(re.findall(r"\d+: *\d+: *\d+", printed)), entries)
        theirs = cpu_of_run(sginfo, shelf.environment, rounds)
        with defectd(build, shelf) as daemon:
            daemon.wait_until_idle()
            unchanged = statistics.median(daemon.cpu_of_one_round() for _ in range(rounds))
            memory = daemon.memory().anonymous
            changed = []
            for _ in range(rounds):
                shelf.apply(0, "grow 1")
                changed.append(daemon.cpu_of_one_round())
            expect("new defects", daemon.total("new_defects_total"), rounds)
    return Cost(unchanged, statistics.median(changed), memory, theirs)


def measure(build: Path) -> None:
    costs = {order: cost_of(build, LONG, order, 11) for order in ("sorted", "occurrence")}
    for order, cost in costs.items():
        name = f"{LONG:,} entries, {'sorted' if order == 'sorted' else 'in order of occurrence'}"
        table.share(f"{name}, unchanged", table.duration, cost.unchanged, "sginfo", cost.sginfo, 3)
        table.share(f"{name}, changed", table.duration, cost.changed, "sginfo", cost.sginfo, 3)

    base, tenfold = costs["sorted"], cost_of(build, 10 * LONG, "sorted", 5)
    name, peer = f"{10 * LONG:,} entries", f"{LONG:,}:"
    table.times(f"{name}, unchanged", table.duration, tenfold.unchanged, peer, base.unchanged, 12)
    table.times(f"{name}, changed", table.duration, tenfold.changed, peer, base.changed, 12)
    table.times(f"{name}, memory", table.size, tenfold.memory, peer, base.memory, 12)
