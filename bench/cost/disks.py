"""Memory with 100 disks, and what ten times as many take."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

from . import process, table
from .polls import USUAL_DISK, cpu_per_poll
from .rig import Daemon, defectd, free_port, scratch, server, shelf_of


def cpu_of_spread_round(daemon: Daemon) -> float:
    return len(daemon.shelf.disks) * cpu_per_poll(daemon, 0.5)


def cpu_of_scrape(daemon: Daemon) -> float:
    time.sleep(0.1)  # a poll voids the cached one
    before = daemon.cpu()
    daemon.scrape()
    return daemon.cpu() - before


def compare(what: str, cpu: Callable[[Daemon], float], few: Daemon, many: Daemon,
            samples: int) -> None:
    """By turns, so that other work on the machine slows both alike."""
    pairs = [(cpu(few), cpu(many)) for _ in range(samples)]
    base, tenfold = (statistics.median(pair[side] for pair in pairs) for side in (0, 1))
    table.times(f"1,000 disks, {what}", table.duration, tenfold, "100:", base, 12)


def idle_node_exporter() -> process.Memory:
    port = free_port()
    command = ["prometheus-node-exporter", f"--web.listen-address=127.0.0.1:{port}"]
    with scratch() as directory, server(command, port, directory / "log") as pid:
        time.sleep(1)
        return process.memory([pid])


def memory_in_use(daemon: Daemon) -> process.Memory:
    """Of a first start, which has also taken every baseline."""
    for _ in range(20):
        cpu_of_scrape(daemon)
    return daemon.memory()


def measure(build: Path) -> None:
    with (shelf_of(build, 100, *USUAL_DISK) as small, shelf_of(build, 1000, *USUAL_DISK) as large):
        with defectd(build, small, "1s") as few:
            ours, theirs = memory_in_use(few), idle_node_exporter()
            table.share("Private memory, 100 disks", table.size, ours.private, "node_exporter",
                        theirs.private, 2)
            table.share("The same, anonymous pages only", table.size, ours.anonymous,
                        "node_exporter", theirs.anonymous, 2)
            with defectd(build, large, "10s") as many:  # as many polls a second
                table.times("1,000 disks, memory", table.size, memory_in_use(many).anonymous,
                            "100:", ours.anonymous, 12)
                compare("a scrape", cpu_of_scrape, few, many, 41)
                compare("a round of polls", cpu_of_spread_round, few, many, 11)
        with defectd(build, small) as few, defectd(build, large) as many:
            many.wait_until_idle()
            compare("discovery and a round at once", Daemon.cpu_of_one_round, few, many, 5)
