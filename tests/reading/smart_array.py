"""A Smart Array controller with simulated disks, behind tests/harness/cciss_shim.c. It reads frames
by their offsets on a 64-bit machine, and shares no definition with the code that it checks."""

import errno
import socket
import socketserver
import struct
import threading
from dataclasses import dataclass

from guest.simdisk import SimDisk
from harness import BUILD

from .host import SIMULATION

CCISS_SHIM = "tests/harness/cciss_shim.so"
NO_DATA, WRITE, READ = 0x20, 0x60, 0xA0
SUCCESS, TARGET_STATUS, UNDERRUN, INVALID = 0, 1, 2, 4
SATA, SAS, ENCLOSURE = 1, 2, 6
CALLS_AT_ONCE = 10


@dataclass(frozen=True)
class Frame:
    address: bytes
    kind: int
    timeout: int
    cdb: bytes
    size: int


@dataclass
class Drive:
    disk: SimDisk
    number: int
    bay: int
    spare: bool = False
    hidden: bool = True
    unconfigured: bool = False
    described: bool = True
    type: int = SAS

    def __post_init__(self):
        # The controller learns these when the drive is plugged in, and answers from memory.
        self.inquiry = self.disk.execute(0, bytes([0x12, 0, 0, 0, 36, 0]), b"", 36).data
        self.serial = self.disk.execute(0, bytes([0x12, 1, 0x80, 0, 44, 0]), b"", 44).data[4:]

    @property
    def address(self):
        return bytes([0, 0, 0, 0xC0 * self.hidden, 0, 0, self.number % 256, self.number // 256 + 1])

    def entry(self):
        """As for a SATA disk, the name is the phy's, so a replacement drive has the same one."""
        return struct.pack(">8sQBB6x", self.address, 0x3001438000000000 + self.number, self.type,
                           0x02 | 0x04 * self.unconfigured)

    def details(self):
        return struct.pack("12x40s40s8s4xB7x2sBB", self.inquiry[8:32].ljust(40),
                           self.serial.rjust(40), self.inquiry[32:36], 0x40 * self.spare, b"1I", 1,
                           self.bay).ljust(2560, b"\0")


class _Server(socketserver.ThreadingUnixStreamServer):
    socket_type = socket.SOCK_SEQPACKET
    request_queue_size = 128


class SmartArray:
    """A controller with one volume. Set `failure` to an errno to fail every call, or set `deaf`
    to make every call wait."""

    def __init__(self, host, number, driver):
        self.host = host
        self.number = number
        self.driver = driver
        self.drives = []
        self.frames = []
        self.failure = 0
        self.deaf = False
        self.turned_away = 0
        self._calls = 0
        self._made = 0
        self._closed = False
        self._changed = threading.Condition()
        host.add_scsi_host(number, driver)
        self.volume = host.add_device(number, 1, sectors=5, vendor="HP", model="LOGICAL VOLUME")
        host.environment["LD_PRELOAD"] = f"{BUILD / CCISS_SHIM}:{host.environment['LD_PRELOAD']}"
        self._server = _Server(str(host.root / f"controller{number}"), self._serve)
        threading.Thread(target=self._server.serve_forever, args=(0.02,)).start()

    def close(self):
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._server.shutdown()
        self._server.server_close()

    def add(self, *statements, disk=None, bay=None, **properties):
        """The drive's number is its bay's plus 7, so that neither is its place in the list."""
        self._made += 1
        disk = disk or SimDisk(BUILD / SIMULATION, 1000 * self.number + self._made)
        disk.apply(*statements)
        bay = bay or self._made
        self.drives.append(Drive(disk, bay + 7, bay, **properties))
        return self.drives[-1]

    def device(self, drive):
        return f"smart_array{self.number},{drive.number}"

    def apply(self, drive, *statements):
        with self._changed:
            drive.disk.apply(*statements)
            self._changed.notify_all()

    def listings(self):
        return sum(frame.cdb[0] == 0xC3 for frame in self.frames[:])

    def _serve(self, connection, *_):
        request = connection.recv(1 << 17)
        address, length, kind, timeout, cdb, size = struct.unpack_from("<8sBBH16s48xH", request)
        frame = Frame(address, kind, timeout, cdb[:length], size)
        with self._changed:
            if self.driver == "hpsa" and self._calls == CALLS_AT_ONCE:
                self.turned_away += 1
                error = errno.EAGAIN
            elif kind not in (NO_DATA, WRITE, READ) or (size == 0) != (kind == NO_DATA):
                error = errno.EINVAL
            elif not (error := self.failure):
                self.frames.append(frame)
                self._calls += 1
                self._changed.wait_for(lambda: self._closed or not self.deaf)
                result, data = self._execute(frame, request[88:])
                self._calls -= 1
        reply = b"" if error else request[:28] + result + request[76:88] + data.ljust(size, b"\0")
        try:
            connection.send(struct.pack("i", error) + reply)
        except BrokenPipeError:
            pass  # the broker has ended meanwhile

    def _result(self, frame, data=b"", status=0, sense=b"", failure=None):
        """Unlike hpsa, smartpqi reports neither TARGET_STATUS for an error nor a residue."""
        data = data[:frame.size]
        residue = frame.size - len(data) if frame.kind == READ else 0
        outcome = UNDERRUN if residue else SUCCESS
        if self.driver == "hpsa" and status:
            outcome = TARGET_STATUS
        return struct.pack("<BBHI8x32s", status, len(sense[:32]), failure or outcome,
                           residue * (self.driver == "hpsa"), sense), data

    def _execute(self, frame, buffer):
        if not any(frame.address):
            data = self._manage(frame.cdb)
            return self._result(frame, data or b"", failure=None if data else INVALID)
        drive = next((drive for drive in self.drives if drive.address[4:] == frame.address[4:]),
                     None)
        if not drive:
            return self._result(frame, failure=INVALID)
        out, room = (buffer, 0) if frame.kind == WRITE else (b"", frame.size)
        drive.disk.notice(0, frame.cdb, out)
        answer = self._changed.wait_for(
            lambda: self._closed or drive.disk.execute(0, frame.cdb, out, room))
        if self._closed:
            return self._result(frame, failure=INVALID)
        return self._result(frame, answer.data, answer.status, answer.sense)

    def _manage(self, cdb):
        if cdb[0] == 0xC3:
            enclosure = struct.pack("8s8xBB6x", bytes([0, 0, 0, 0xC0, 0, 0, 0x7B, 2]), ENCLOSURE, 1)
            entries = [*(drive.entry() for drive in self.drives), enclosure]
            listed = b"".join(entry if cdb[1] == 2 else entry[:8] for entry in entries)
            return struct.pack(">IB3x", len(listed), cdb[1]) + listed
        assert (cdb[0], cdb[6]) == (0x26, 0x15), cdb.hex()
        return next((drive.details() for drive in self.drives
                     if drive.number == cdb[2] | cdb[9] << 8 and drive.described), None)
