"""Just enough of an iSCSI target (RFC 7143) on loopback for QEMU to pass SCSI commands through."""

import contextlib
import socket
import socketserver
import struct
import threading
from dataclasses import dataclass
from typing import Protocol

NOP, COMMAND, TASK_MANAGEMENT, LOGIN, LOGOUT = 0x00, 0x01, 0x02, 0x03, 0x06
REPLY, DATA_IN = 0x20, 0x25
FINAL, READS, UNDERFLOW = 0x80, 0x40, 0x02
NO_TAG = b"\xff" * 4
SEGMENT = 65536
CDB_LENGTHS = {0: 6, 1: 10, 2: 10, 5: 12}
SESSION = {"HeaderDigest": "None", "DataDigest": "None", "ImmediateData": "Yes",
           "InitialR2T": "Yes", "MaxRecvDataSegmentLength": str(SEGMENT),
           "TargetPortalGroupTag": "1"}


@dataclass(frozen=True)
class Answer:
    data: bytes = b""
    status: int = 0
    sense: bytes = b""

    @staticmethod
    def check(key: int, asc: int, ascq: int) -> "Answer":
        return Answer(status=2, sense=struct.pack(">BxB4xB4xBB4x", 0x70, key, 10, asc, ascq))


class Device(Protocol):
    def notice(self, path: int, cdb: bytes, out: bytes) -> None:
        """Called once for each command, as it arrives."""

    def execute(self, path: int, cdb: bytes, out: bytes, room: int) -> Answer | None:
        """None while the device hangs; it is then asked again."""


class _Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    server: "Target"

    def handle(self) -> None:
        self.sending = threading.RLock()
        self.closed = threading.Event()
        self.status_number = 0
        self.next_command = 0
        with contextlib.suppress(ConnectionError):
            while len(header := self.rfile.read(48)) == 48:
                length = int.from_bytes(header[5:8], "big")
                self.dispatch(header, self.rfile.read(length + -length % 4)[:length])
        self.closed.set()

    def dispatch(self, header: bytes, data: bytes) -> None:
        opcode, immediate = header[0] & 0x3F, header[0] & 0x40
        self.next_command = (int.from_bytes(header[24:28], "big") + (not immediate)) % 2**32
        if opcode == LOGIN:
            self.login(header, data)
        elif opcode == COMMAND:
            cdb = header[32:32 + CDB_LENGTHS.get(header[32] >> 5, 16)]
            self.device.notice(self.path, cdb, data)
            if not self.answer(header, cdb, data):
                threading.Thread(target=self.retry, args=(header, cdb, data), daemon=True).start()
        elif opcode == NOP and header[16:20] != NO_TAG:
            self.send(header, bytes([REPLY, FINAL, 0, 0]), data, transfer_tag=NO_TAG)
        elif opcode in (TASK_MANAGEMENT, LOGOUT):
            self.send(header, bytes([REPLY | opcode, FINAL, 0, 0]))

    def login(self, header: bytes, data: bytes) -> None:
        offer = dict(pair.split("=", 1) for pair in data.decode().split("\0") if pair)
        if "TargetName" in offer:
            self.device, self.path = self.server.devices[offer["TargetName"]]
        keys = {"AuthMethod": "None"} if "AuthMethod" in offer else SESSION
        text = "".join(f"{key}={value}\0" for key, value in keys.items())
        self.send(header, bytes([REPLY | LOGIN, header[1], 0, 0]), text.encode(),
                  session=header[8:14] + b"\0\1")

    def retry(self, header: bytes, cdb: bytes, out: bytes) -> None:
        with contextlib.suppress(OSError):
            while not self.closed.wait(0.1) and not self.answer(header, cdb, out):
                pass

    def answer(self, header: bytes, cdb: bytes, out: bytes) -> bool:
        room = int.from_bytes(header[20:24], "big") if header[1] & READS else 0
        answer = self.device.execute(self.path, cdb, out, room)
        if answer is None:
            return False
        data = answer.data[:room]
        for number, offset in enumerate(range(0, len(data), SEGMENT)):
            flags = FINAL if offset + SEGMENT >= len(data) else 0
            self.send(header, bytes([DATA_IN, flags, 0, 0]), data[offset:offset + SEGMENT],
                      transfer_tag=NO_TAG, tail=(number, offset, 0))
        flags = FINAL | (UNDERFLOW if len(data) < room else 0)
        sense = struct.pack(">H", len(answer.sense)) + answer.sense if answer.sense else b""
        self.send(header, bytes([REPLY | COMMAND, flags, 0, answer.status]), sense,
                  tail=(0, 0, room - len(data)))
        return True

    def send(self, request: bytes, start: bytes, data: bytes = b"", session: bytes = bytes(8),
             transfer_tag: bytes = bytes(4), tail: tuple[int, int, int] = (0, 0, 0)) -> None:
        with self.sending:
            numbers = (self.status_number, self.next_command, (self.next_command + 128) % 2**32)
            header = struct.pack(">4sI8s4s4s6I", start, len(data), session, request[16:20],
                                 transfer_tag, *numbers, *tail)
            self.connection.sendall(header + data + bytes(-len(data) % 4))
            self.status_number += start[0] != DATA_IN


class Target(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Session)
        self.devices: dict[str, tuple[Device, int]] = {}
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def export(self, device: Device, path: int) -> str:
        """Returns the target name under which LUN 0 is that path of the device."""
        name = f"iqn.2026-01.invalid.defectd:{len(self.devices)}"
        self.devices[name] = (device, path)
        return name

    def close(self) -> None:
        self.shutdown()
        self.server_close()
