"""The simulated disk of daemon/sim, through ctypes."""

import ctypes
from dataclasses import dataclass
from pathlib import Path

from .iscsi import Answer


class _Request(ctypes.Structure):
    _fields_ = [("path", ctypes.c_uint),
                ("cdb", ctypes.c_char_p), ("cdb_length", ctypes.c_size_t),
                ("out", ctypes.c_char_p), ("out_length", ctypes.c_size_t),
                ("in_length", ctypes.c_size_t)]


class _Reply(ctypes.Structure):
    _fields_ = [("error", ctypes.c_int32), ("received", ctypes.c_uint32),
                ("status", ctypes.c_uint8), ("sense_length", ctypes.c_uint8),
                ("sense", ctypes.c_uint8 * 62)]


@dataclass(frozen=True)
class Command:
    path: int
    cdb: bytes
    out: bytes


class SimDisk:
    """A disk that takes scenario statements, and remembers each command that it got."""

    def __init__(self, library: Path, number: int) -> None:
        self.wwn = 0x5000000000000000 + 16 * number
        self.id = f"naa.{self.wwn:x}"
        self.serial = f"SIM{number:05}"
        self.commands: list[Command] = []
        self.has_hung = False
        self._c = ctypes.CDLL(str(library))
        self._c.sim_disk_new.restype = ctypes.c_void_p
        self._c.sim_disk_hangs.restype = ctypes.c_bool
        self._c.sim_disk_wakes.restype = ctypes.c_uint64
        self._disk = ctypes.c_void_p(self._c.sim_disk_new(self.serial.encode()))
        self.apply(f"wwn {self.id}", f"serial {self.serial}")

    def __del__(self) -> None:
        self._c.sim_disk_free(self._disk)

    def apply(self, *statements: str) -> None:
        error = ctypes.create_string_buffer(512)
        for statement in statements:
            if self._c.sim_disk_apply(self._disk, statement.encode(), error) < 0:
                raise ValueError(error.value.decode())

    @property
    def wakes(self) -> int:
        return int(self._c.sim_disk_wakes(self._disk))

    def notice(self, path: int, cdb: bytes, out: bytes) -> None:
        self.commands.append(Command(path, cdb, out))

    def execute(self, path: int, cdb: bytes, out: bytes, room: int) -> Answer | None:
        request = ctypes.byref(_Request(path, cdb, len(cdb), out, len(out), room))
        if self._c.sim_disk_hangs(self._disk, request):
            self.has_hung = True
            return None
        data = ctypes.create_string_buffer(room)
        reply = _Reply()
        self._c.sim_disk_execute(self._disk, request, data, ctypes.byref(reply))
        if reply.error:
            # A target cannot fail as a host does. The nearest is a communication failure.
            return Answer.check(0x0B, 0x08, 0x00)
        return Answer(data.raw[:reply.received], reply.status,
                      bytes(reply.sense[:reply.sense_length]))
