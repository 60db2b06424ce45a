"""What running processes have used."""

import os
import re
import struct
import time
from pathlib import Path

PAGE = os.sysconf("SC_PAGE_SIZE")
PRESENT, FILE_BACKED, FRAME = 1 << 63, 1 << 61, (1 << 55) - 1


def children(pid: int) -> list[int]:
    def parent(process: Path) -> int | None:
        try:
            return int((process / "stat").read_text().rpartition(")")[2].split()[1])
        except OSError:
            return None
    return [int(entry.name) for entry in Path("/proc").glob("[0-9]*") if parent(entry) == pid]


def cpu_seconds(pids: list[int]) -> float:
    """User and system time, ended threads included. The clock is that of clock_getcpuclockid()."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def _thread_statuses(pids: list[int]) -> str:
    text = ""
    for status in (file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/status")):
        try:
            text += status.read_text()
        except OSError:
            continue  # the thread has just ended
    return text


def all_asleep(pids: list[int]) -> bool:
    return set(re.findall(r"^State:\s+(\w)", _thread_statuses(pids), re.MULTILINE)) == {"S"}


def context_switches(pids: list[int]) -> int:
    return sum(map(int, re.findall(r"ctxt_switches:\s+(\d+)", _thread_statuses(pids))))


def _pages(pid: int) -> list[int]:
    entries: list[int] = []
    with open(f"/proc/{pid}/pagemap", "rb", buffering=0) as pagemap:
        for mapping in Path(f"/proc/{pid}/maps").read_text().splitlines():
            if mapping.endswith(("[vsyscall]", "[vvar]")) or " ---p " in mapping:
                continue
            start, end = (int(address, 16) // PAGE for address in mapping.split()[0].split("-"))
            data = os.pread(pagemap.fileno(), 8 * (end - start), 8 * start)
            entries += (entry for (entry,) in struct.iter_unpack("Q", data) if entry & PRESENT)
    return entries


def anonymous_memory(pids: list[int]) -> int:
    """Resident bytes that no file backs. A page that the processes share counts once."""
    return PAGE * len({entry & FRAME for pid in pids for entry in _pages(pid)
                       if not entry & FILE_BACKED})
