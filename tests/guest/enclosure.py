"""A SES enclosure with a fixed set of disks, for the kernel's ses driver to read."""

import struct

from .iscsi import Answer

ARRAY_DEVICE_SLOT = 0x17
SELECT, IDENTIFY = 0x80, 0x02


class Enclosure:
    """`slots` holds the SAS address of the disk in each slot, or 0."""

    def __init__(self, address: int, slots: list[int]) -> None:
        self.address = address
        self.slots = slots
        self.lit: set[int] = set()

    def notice(self, path: int, cdb: bytes, out: bytes) -> None:
        """Keeps no log."""

    def execute(self, path: int, cdb: bytes, out: bytes, room: int) -> Answer:
        if cdb[0] == 0x00:
            return Answer()
        if cdb[0] == 0x1D:
            self._control(out)
            return Answer()
        pages = {0x12: self._inquiry(cdb), 0x1C: self._diagnostic_pages()}.get(cdb[0])
        if pages is None:
            return Answer.check(0x05, 0x20, 0x00)
        return Answer(pages[cdb[2]]) if cdb[2] in pages else Answer.check(0x05, 0x24, 0x00)

    def _control(self, page: bytes) -> None:
        """After the header and the overall element, each slot's counts if it is selected."""
        for slot in range(len(self.slots)):
            select, _, requests, _ = page[12 + 4 * slot:16 + 4 * slot]
            if select & SELECT:
                self.lit = self.lit | {slot} if requests & IDENTIFY else self.lit - {slot}

    def _inquiry(self, cdb: bytes) -> dict[int, bytes]:
        if not cdb[1] & 1:
            return {0: b"\x0d\x00\x06\x02\x1f\x00\x40\x02SIMULATESIM-SHELF       S001"}
        return {0x00: b"\x0d\x00\x00\x02\x00\x83",
                0x83: b"\x0d\x83\x00\x0c\x01\x03\x00\x08" + struct.pack(">Q", self.address)}

    def _diagnostic_pages(self) -> dict[int, bytes]:
        slots = list(enumerate(self.slots))
        bodies = {
            # Configuration: the enclosure's descriptor, then its one type of element.
            0x01: struct.pack(">4BQ28x4B", 0x11, 0, 1, 36, self.address,
                              ARRAY_DEVICE_SLOT, len(slots), 0, 0),
            # Status and names: an overall element, then each slot's.
            0x02: bytes(4) + b"".join(
                bytes([1 if disk else 5, 0, IDENTIFY * (slot in self.lit), 0])
                for slot, disk in slots),
            0x07: bytes(4) + b"".join(b"\0\0\0\x07Slot %02d" % slot for slot, _ in slots),
            # Additional status: each slot's number, and one SAS phy.
            0x0A: b"".join(struct.pack(">8B4B8xQ8x", 0x16, 34, 0, slot, 1, 0, 0, slot,
                                       0x10, 0, 0, 0x08, disk) for slot, disk in slots),
        }
        pages = {code: struct.pack(">BxHI", code, len(body) + 4, 0) + body
                 for code, body in bodies.items()}
        return {0x00: bytes([0, 0, 0, len(pages) + 1, 0, *pages]), **pages}
