"""Starts and stops the programs that are measured. Every server listens on loopback."""

import http.client
import os
import re
import signal
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from guest.machine import wait_for

from . import process
from .shelf import REQUEST_SENSE, Shelf


@contextmanager
def scratch() -> Iterator[Path]:
    """A directory that a daemon can still use once it has given up root."""
    with tempfile.TemporaryDirectory(prefix="defectd-bench.") as name:
        os.chmod(name, 0o1777)
        yield Path(name)


@contextmanager
def shelf_of(build: Path, count: int, *statements: str) -> Iterator[Shelf]:
    with scratch() as root, closing(Shelf(build, root)) as shelf:
        for _ in range(count):
            shelf.add(*statements)
        yield shelf


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command: list[str], ready: Callable[[], bool], log: Path) -> Iterator[int]:
    """Starts the command, and yields its process id once ready() is true."""
    with open(log, "w") as output:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        wait_for(lambda: child.poll() is not None or ready(), f"{command} to be ready")
        if child.poll() is not None:
            raise RuntimeError(f"{command} has ended: {log.read_text()}")
        yield child.pid
    finally:
        child.terminate()
        child.wait()


def cpu_of_run(command: list[str], environment: dict[str, str], runs: int) -> float:
    """The median user and system time of a command whose output is thrown away."""
    def once() -> float:
        pid = os.posix_spawnp(command[0], command, {**os.environ, **environment},
                              file_actions=[(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)])
        _, status, usage = os.wait4(pid, 0)
        if status:
            raise RuntimeError(f"{command} failed")
        return float(usage.ru_utime + usage.ru_stime)
    return statistics.median(once() for _ in range(runs))


def expect(what: str, found: object, wanted: object) -> None:
    """Stops the benchmark if a program has not done the work that it is timed for."""
    if found != wanted:
        raise RuntimeError(f"{what}: {found}, not {wanted}")


class Poller:
    """A daemon that polls a shelf. Its children's CPU time and memory count as its own."""

    def __init__(self, shelf: Shelf, pid: int) -> None:
        self.shelf = shelf
        self.pids = [pid, *process.children(pid)]

    def polls(self) -> int:
        return self.shelf.commands(REQUEST_SENSE)

    def cpu(self) -> float:
        return process.cpu_seconds(self.pids)

    def memory(self) -> int:
        return process.anonymous_memory(self.pids)

    def wait_until_idle(self) -> None:
        def idle() -> bool:
            before = self.cpu()
            time.sleep(0.05)
            return (process.all_asleep(self.pids) and not self.shelf.waiting
                    and self.cpu() == before)
        wait_for(idle, "the daemon to be idle")

    def cpu_of_one_round(self) -> float:
        """Makes the daemon poll every disk now. The same signal makes defectd rescan sysfs."""
        polls, before = self.polls(), self.cpu()
        os.kill(self.pids[0], signal.SIGUSR1)
        self.wait_until_idle()
        expect("polls", self.polls() - polls, len(self.shelf.disks))
        return self.cpu() - before


class Daemon(Poller):
    """defectd and its broker."""

    def __init__(self, shelf: Shelf, pid: int, port: int) -> None:
        super().__init__(shelf, pid)
        self.port = port

    def scrape(self, encoding: str = "identity") -> bytes:
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request("GET", "/metrics", headers={"Accept-Encoding": encoding})
            return connection.getresponse().read()

    def total(self, metric: str) -> float:
        pattern = rf"^defectd_{metric}.* (\S+)$"
        return sum(map(float, re.findall(pattern, self.scrape().decode(), re.MULTILINE)))


@contextmanager
def smartd(shelf: Shelf) -> Iterator[Poller]:
    """Yields once every disk has been checked. It keeps neither state nor an attribute log."""
    settings, count = shelf.root / "smartd.conf", len(shelf.disks)
    settings.write_text("".join(f"/dev/sg{number} -d scsi -a\n" for number in range(count)))
    command = [*shelf.enter(), "smartd", "--no-fork", f"--configfile={settings}",
               "--savestates=-", "--attributelog=-"]
    with running(command, lambda: shelf.commands(REQUEST_SENSE) >= count,
                 shelf.root / "smartd.log") as pid:
        poller = Poller(shelf, pid)
        poller.wait_until_idle()
        yield poller


@contextmanager
def defectd(build: Path, shelf: Shelf, interval: str = "15m") -> Iterator[Daemon]:
    """Yields once every disk has been polled. State stays with the shelf, for the next start."""
    port = free_port()
    polls = shelf.commands(REQUEST_SENSE)
    settings = shelf.root / "defectd.conf"
    settings.write_text("")
    command = [*shelf.enter(), str(build / "defectd"), f"--config={settings}",
               f"--state-dir={shelf.root}/state", f"--listen=127.0.0.1:{port}",
               f"--interval={interval}", "--log-target=stderr"]
    with running(command, lambda: is_listening(port), shelf.root / "defectd.log") as pid:
        daemon = Daemon(shelf, pid, port)
        wait_for(lambda: daemon.polls() - polls >= len(shelf.disks), "the first polls")
        wait_for(lambda: daemon.total('disks{state="ok"}') == len(shelf.disks), "their results")
        yield daemon
