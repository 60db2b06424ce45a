"""A simulated disk that holds data."""

import struct
import subprocess

from .iscsi import Answer

BLOCK = 512
READ_10, WRITE_10 = 0x28, 0x2A
# One transfer then fits the immediate data of an iSCSI command, which is all that the target takes.
SMALL_TRANSFERS = "for queue in /sys/block/sd*/queue; do echo 32 >$queue/max_sectors_kb; done"


class Bay:
    """Holds a simulated disk, which can be swapped, and keeps the blocks written to it."""

    def __init__(self, disk):
        self.insert(disk)

    def insert(self, disk):
        self.disk, self.blocks = disk, {}

    def notice(self, path, cdb, out):
        self.disk.notice(path, cdb, out)

    def execute(self, path, cdb, out, room):
        if cdb[0] not in (READ_10, WRITE_10):
            return self.disk.execute(path, cdb, out, room)
        first, count = struct.unpack(">2xIxHx", cdb)
        if cdb[0] == READ_10:
            return Answer(b"".join(self.blocks.get(first + i, bytes(BLOCK)) for i in range(count)))
        assert len(out) == count * BLOCK
        self.blocks.update((first + i, out[i * BLOCK:][:BLOCK]) for i in range(count))
        return Answer()


def write_filesystem(machine, device):
    subprocess.run(["mkfs.ext2", "-qF", machine.share / "filesystem", "128k"], check=True)
    machine.run(f"{SMALL_TRANSFERS}; cp /share/filesystem /dev/{device}")
