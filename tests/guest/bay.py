"""A simulated disk that holds data."""

import struct
import subprocess

from .iscsi import Answer

BLOCK = 512
READ_10, WRITE_10 = 0x28, 0x2A
UNRECOVERED_READ_ERROR = Answer.check(0x03, 0x11, 0x00)
INTERNAL_TARGET_FAILURE = Answer.check(0x04, 0x44, 0x00)
# One transfer then fits the immediate data of an iSCSI command, which is all that the target takes.
SMALL_TRANSFERS = "for queue in /sys/block/sd*/queue; do echo 32 >$queue/max_sectors_kb; done"


class Bay:
    """Holds a simulated disk, which can be swapped, and keeps the blocks written to it."""

    def __init__(self, disk):
        self.insert(disk)

    def insert(self, disk):
        self.disk, self.blocks = disk, {}
        self.unreadable = set()
        self.is_dead = False

    def spoil(self, blocks):
        """The disk lists these blocks as pending, and cannot read them until they are written."""
        for block in set(blocks) - self.unreadable:
            self.unreadable.add(block)
            self.disk.apply(f"pending {block}")

    def notice(self, path, cdb, out):
        self.disk.notice(path, cdb, out)

    def execute(self, path, cdb, out, room):
        if self.is_dead:
            return INTERNAL_TARGET_FAILURE
        if cdb[0] not in (READ_10, WRITE_10):
            return self.disk.execute(path, cdb, out, room)
        first, count = struct.unpack(">2xIxHx", cdb)
        blocks = range(first, first + count)
        spoilt = self.unreadable.intersection(blocks)
        if cdb[0] == READ_10:
            if spoilt:
                return UNRECOVERED_READ_ERROR
            return Answer(b"".join(self.blocks.get(block, bytes(BLOCK)) for block in blocks))
        assert len(out) == count * BLOCK
        self.blocks.update((first + i, out[i * BLOCK:][:BLOCK]) for i in range(count))
        if spoilt:
            self.unreadable -= spoilt
            self.disk.apply(f"heal {len(spoilt)}")
        return Answer()


def write_filesystem(machine, device):
    subprocess.run(["mkfs.ext2", "-qF", machine.share / "filesystem", "128k"], check=True)
    machine.run(f"{SMALL_TRANSFERS}; cp /share/filesystem /dev/{device}")
