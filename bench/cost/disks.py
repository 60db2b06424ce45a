"""How CPU time and memory grow from 100 disks to 1,000."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

from . import table
from .polls import USUAL_DISK, cpu_per_poll, memory_in_use
from .rig import Daemon, defectd, shelf_of


def cpu_of_spread_round(daemon: Daemon) -> float:
    return len(daemon.shelf.disks) * cpu_per_poll(daemon, 0.5)


def cpu_of_scrape(daemon: Daemon) -> float:
    time.sleep(0.1)
    before = daemon.cpu()
    daemon.scrape()
    return daemon.cpu() - before


def compare(what: str, cpu: Callable[[Daemon], float], few: Daemon, many: Daemon,
            samples: int) -> None:
    """Measures the two daemons alternately, so that other work on the machine slows both alike."""
    pairs = [(cpu(few), cpu(many)) for _ in range(samples)]
    base, tenfold = (statistics.median(pair[side] for pair in pairs) for side in (0, 1))
    table.times(f"1,000 disks, {what}", table.duration, tenfold, "100:", base, 12)


def measure(build: Path) -> None:
    with (shelf_of(build, 100, *USUAL_DISK) as small, shelf_of(build, 1000, *USUAL_DISK) as large,
          defectd(build, small, "1s") as few,
          defectd(build, large, "10s") as many):  # both make 100 polls a second
        table.times("1,000 disks, anonymous memory", table.size, memory_in_use(many), "100:",
                    memory_in_use(few), 12)
        compare("CPU of a scrape", cpu_of_scrape, few, many, 41)
        compare("CPU of a round of polls", cpu_of_spread_round, few, many, 11)
