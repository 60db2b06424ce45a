"""Simulated disks that the shipped binaries take for real ones. This module builds a fake /sys,
/dev and /run for a private mount namespace, and answers the commands that sg_shim.c passes on."""

import os
import socketserver
import struct
import threading
from collections.abc import Callable
from pathlib import Path

from guest.iscsi import Answer
from guest.simdisk import SimDisk

SHIM = "bench/cost/sg_shim.so"
SIMULATION = "tests/guest/libsimdisk.so"
REQUEST_SENSE = 0x03
COUNTERS = struct.Struct("256QQ")

ENTER = """
mount --bind /dev/null "$0/dev/null"
mount --bind "$0/sys" /sys
mount --bind "$0/run" /run
mount --rbind "$0/dev" /dev
exec env "$@"
"""


def write_files(directory: Path, **files: str | bytes) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    for name, value in files.items():
        (directory / name).write_bytes(value if isinstance(value, bytes) else f"{value}\n".encode())


def link(path: Path, target: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(os.path.relpath(target, path.parent))


def block_name(number: int) -> str:
    start = block_name(number // 26 - 1) if number >= 26 else "sd"
    return start + chr(ord("a") + number % 26)


class _Server(socketserver.ThreadingUnixStreamServer):
    request_queue_size = 1024
    shelf: "Shelf"


class _Handler(socketserver.StreamRequestHandler):
    server: _Server

    def handle(self) -> None:
        self.server.shelf.write_reply(Path(self.rfile.readline().decode().strip()))


class Shelf:
    """Replies are cached: a disk answers a command the same way until apply() changes the disk."""

    def __init__(self, build: Path, root: Path) -> None:
        self.root = root
        self.disks: list[SimDisk] = []
        self.environment = {"LD_PRELOAD": str(build / SHIM), "SG_SHIM_SHELF": str(root)}
        # Stands in for the driver: maps a CDB and the disk's answer to a host status and an answer.
        self.driver: Callable[[bytes, Answer], tuple[int, Answer]] = lambda _, answer: (0, answer)
        self._build = build
        self._changed = threading.Condition()
        self._closed = False
        write_files(root, counters=bytes(COUNTERS.size))
        write_files(root / "dev", null=b"")
        write_files(root / "run/udev", control=b"")
        write_files(root / "sys/class/scsi_generic")
        write_files(root / "sys/bus/scsi/devices")
        self._server = _Server(str(root / "socket"), _Handler)
        self._server.shelf = self
        threading.Thread(target=self._server.serve_forever, args=(0.05,)).start()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._server.shutdown()
        self._server.server_close()

    def variables(self) -> list[str]:
        """Arguments to env for a program that is given a node(), and needs no sysfs."""
        return [f"{name}={value}" for name, value in self.environment.items()]

    def enter(self) -> list[str]:
        """The start of a command line that runs the rest on this shelf, as the same process."""
        # sd-device refuses a /sys that is not sysfs, unless told otherwise.
        return ["unshare", "--mount", "sh", "-ec", ENTER, str(self.root), *self.variables(),
                "SYSTEMD_DEVICE_VERIFY_SYSFS=0", "ASAN_OPTIONS=verify_asan_link_order=0"]

    def end_device(self, number: int) -> Path:
        return self.root / f"sys/devices/pci0000:00/host0/port-0:{number}/end_device-0:{number}"

    def device(self, number: int) -> Path:
        return self.end_device(number) / f"target0:0:{number}/0:0:{number}:0"

    def node(self, number: int) -> Path:
        return self.root / f"dev/sg{number}"

    def add(self, *statements: str) -> SimDisk:
        number = len(self.disks)
        disk = SimDisk(self._build / SIMULATION, number + 1)
        disk.apply(*statements)
        self.disks.append(disk)
        write_files(self.root / f"replies/{number}")
        self.node(number).write_bytes(bytes(number))
        self.node(number).chmod(0o1600)
        self._describe(number, disk)
        return disk

    def _describe(self, number: int, disk: SimDisk) -> None:
        sys, device = self.root / "sys", self.device(number)
        write_files(device, uevent="DEVTYPE=scsi_device", type="0", vendor="SIMULATE",
                    model="SIM2000", rev="S001", state="running", wwid=disk.id,
                    vpd_pg80=bytes([0, 0x80, 0, len(disk.serial)]) + disk.serial.encode())
        write_files(device / "power", runtime_status="active")
        write_files(self.end_device(number), uevent="")
        link(device / "subsystem", sys / "bus/scsi")
        link(sys / "bus/scsi/devices" / device.name, device)
        for kind, name in ("scsi_generic", f"sg{number}"), ("block", block_name(number)):
            link(device / kind / name / "device", device)
            link(sys / "class" / kind / name, device / kind / name)

    def apply(self, number: int, *statements: str) -> None:
        with self._changed:
            self.disks[number].apply(*statements)
            for reply in list((self.root / f"replies/{number}").iterdir()):
                reply.unlink()
                self._try_to_answer(reply)
            self._changed.notify_all()

    def _try_to_answer(self, path: Path) -> bool:
        room, cdb, out = path.name.split("-")
        disk = self.disks[int(path.parent.name)]
        if answer := disk.execute(0, bytes.fromhex(cdb), bytes.fromhex(out), int(room)):
            host_status, answer = self.driver(bytes.fromhex(cdb), answer)
            header = struct.pack("BB61sB", answer.status, len(answer.sense), answer.sense,
                                 host_status)
            (self.root / "reply").write_bytes(header + answer.data)
            (self.root / "reply").rename(path)
        return answer is not None

    def write_reply(self, path: Path) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._try_to_answer(path))

    def _counter(self, index: int) -> int:
        return int(COUNTERS.unpack((self.root / "counters").read_bytes())[index])

    def commands(self, opcode: int) -> int:
        """How many such commands all programs have sent. Each poll has one REQUEST SENSE."""
        return self._counter(opcode)

    def all_commands(self) -> int:
        return sum(COUNTERS.unpack((self.root / "counters").read_bytes())[:-1])

    @property
    def waiting(self) -> int:
        """Commands that the simulation has yet to answer."""
        return self._counter(-1)
