"""Memory with 100 disks, and what ten times as many take."""

import statistics
import time
from dataclasses import dataclass
from pathlib import Path

from . import process, table
from .polls import USUAL_DISK, median_cpu_per_poll
from .rig import Daemon, defectd, free_port, scratch, server, shelf_of

POLLS_A_SECOND = 100


@dataclass(frozen=True)
class Cost:
    round_of_polls: float
    scrape: float
    rescan: float
    memory: process.Memory


def cpu_of_scrape(daemon: Daemon) -> float:
    time.sleep(0.1)  # a poll voids the cached one
    before = daemon.cpu()
    daemon.scrape()
    return daemon.cpu() - before


def cost_of(build: Path, count: int) -> Cost:
    with shelf_of(build, count, *USUAL_DISK) as shelf:
        with defectd(build, shelf) as daemon:
            daemon.wait_until_idle()
            rescan = statistics.median(daemon.cpu_of_one_round() for _ in range(5))
        with defectd(build, shelf, f"{count // POLLS_A_SECOND}s") as daemon:
            time.sleep(1)
            polls = count * median_cpu_per_poll(daemon)
            scrape = statistics.median(cpu_of_scrape(daemon) for _ in range(21))
            return Cost(polls, scrape, rescan, daemon.memory())


def idle_node_exporter() -> process.Memory:
    port = free_port()
    command = ["prometheus-node-exporter", f"--web.listen-address=127.0.0.1:{port}"]
    with scratch() as directory, server(command, port, directory / "log") as pid:
        time.sleep(1)
        return process.memory([pid])


def measure(build: Path) -> None:
    base, theirs = cost_of(build, 100), idle_node_exporter()
    table.share("Private memory, 100 disks", table.size, base.memory.private, "node_exporter",
                theirs.private, 2)
    table.share("The same, anonymous pages only", table.size, base.memory.anonymous,
                "node_exporter", theirs.anonymous, 2)

    tenfold = cost_of(build, 1000)
    for what, unit, ours, before in (
            ("a round of polls", table.duration, tenfold.round_of_polls, base.round_of_polls),
            ("discovery and a round at once", table.duration, tenfold.rescan, base.rescan),
            ("a scrape", table.duration, tenfold.scrape, base.scrape),
            ("memory", table.size, tenfold.memory.anonymous, base.memory.anonymous)):
        table.times(f"1,000 disks, {what}", unit, ours, "100:", before, 12)
