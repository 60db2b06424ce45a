"""Real storage on simulated disks in the guest: how it is built, harmed and read back."""

import itertools
import textwrap
from dataclasses import dataclass, field

from .bay import BLOCK, SMALL_TRANSFERS, Bay

# blkid looks for no md signature on a device of a floppy's size, so a member must be larger.
PIECE_KB = 2048
PARTITION_TABLE_KB = 64
SOURCE = "/dev/shm/random-data"
SOURCE_KB = 48 * 1024
KEY = f"--key-file {SOURCE} --keyfile-size 32"
RULES = "/run/udev/rules.d/99-stacks.rules"
# The image leaves out udev's probing, which this rule puts back. Probing whenever a writer closes
# a device would race with the next tool, so Stack.write_first_data() asks for it once instead.
PROBING = """
SUBSYSTEM=="block", OPTIONS:="nowatch"
SUBSYSTEM=="block", ACTION=="change", KERNEL=="sd*|md*", IMPORT{builtin}="blkid"
"""
MKFS = "mkfs.ext4 -qF -b 1024 -N 16 -m 0 -O ^resize_inode -E nodiscard,lazy_itable_init=0"
LVM = "--config 'devices/pv_min_size=512 backup/backup=0 backup/archive=0'"
MD_STATE = """cd /sys/block; grep -sH . md*/md/{level,layout,array_state,degraded,sync_action} \\
    md*/md/{last_sync_action,mismatch_cnt,dev-*/{slot,state,bad_blocks}} sd*/device/state || true"""


def prepare_guest(machine):
    machine.run(f"""
        modprobe -a raid0 raid1 raid10 raid456 linear dm_crypt dm_round_robin
        echo 200000 >/proc/sys/dev/raid/speed_limit_min
        head -c {SOURCE_KB}K /dev/urandom >{SOURCE}
        mkdir -p $(dirname {RULES}); echo '{PROBING}' >{RULES}; udevadm control --reload""")


def restore_guest(machine):
    machine.run(f"rm {SOURCE} {RULES}; udevadm control --reload")


@dataclass(eq=False)
class Device:
    """A block device or a mounted file system, with the scripts that bring it back and stop it."""
    path: str
    below: list = field(default_factory=list)
    start: str = ""
    stop: str = ""

    def survives(self, lost):
        """Whether its data is sure to outlive these devices. This only chooses which faults to
        inject and which disk to ask about first. It never judges an answer."""
        return self not in lost and all(device.survives(lost) for device in self.below)

    def foundation(self):
        """Returns this device and every device below it."""
        return [self, *(lower for device in self.below for lower in device.foundation())]

    @property
    def disks(self):
        return [device for device in self.foundation() if isinstance(device, Disk)]


@dataclass(eq=False)
class Disk(Device):
    bay: Bay = None
    plugs: list = field(default_factory=list)
    data_blocks: list = field(default_factory=list)

    @property
    def id(self):
        return self.bay.disk.id


@dataclass(eq=False)
class Array(Device):
    """`below` has the members in the order of their slots."""
    level: str = ""
    layout: str = ""
    chunk_kb: int = 0
    spares: list = field(default_factory=list)
    has_wrong_parity: bool = False
    is_paused: bool = False

    @property
    def sysfs(self):
        return f"/sys/block/{self.path.removeprefix('/dev/')}/md"

    @property
    def tolerance(self):
        """How many members it can lose, whichever they are."""
        if self.has_wrong_parity:
            return 0
        if self.level == "10":
            return int(self.layout[1:]) - 1
        return {"linear": 0, "0": 0, "1": len(self.below) - 1, "4": 1, "5": 1, "6": 2}[self.level]

    def survives(self, lost):
        failed = sum(not member.survives(lost) for member in self.below)
        return self not in lost and failed <= self.tolerance


@dataclass(eq=False)
class Volume:
    """A file or a raw device, full of known data. `closed` has the layers that are stopped except
    while it is read, from the bottom up."""
    device: Device
    file: str
    size_kb: int
    closed: list
    offset_kb: int = 0


class Stack:
    """`story` tells all that was done to it, and `lost` has the devices that were harmed.
    `needs_rescue` is true while the newest data can only be read after restart()."""

    def __init__(self, machine, new_disk):
        self.machine, self._new_disk = machine, new_disk
        self.disks, self.layers, self.volumes, self.story = [], [], [], []
        self.lost = set()
        self.doubtful = []  # devices that defectd need not vouch for, such as empty partitions
        self.needs_rescue = False
        self._numbers = itertools.count()

    @property
    def arrays(self):
        return [layer for layer in self.layers if isinstance(layer, Array)]

    def run(self, script):
        self.story.append(textwrap.dedent(script).strip())
        return self.machine.run(script)

    def survives(self, *more):
        return all(volume.device.survives(self.lost | set(more)) for volume in self.volumes)

    def _add(self, layer, script):
        self.run(script)
        self.layers.append(layer)
        return layer

    # Building.

    def add_disks(self, count, *statements, size_kb=PIECE_KB, paths=1):
        geometry = "heads 2", "sectors 64", f"cylinders {size_kb * 1024 // BLOCK // 128}"
        disks = [Disk("", bay=Bay(self._new_disk(*geometry, f"paths {paths}", *statements)))
                 for _ in range(count)]
        self.disks += disks
        for disk in disks:
            disk.plugs = [self.machine.plug(disk.bay, path) for path in range(paths)]
        for disk in disks:
            disk.path, *_ = self._nodes(disk)
            self.story.append(f"# {disk.path} is {', '.join([disk.id, *statements])}")
        self.machine.run(SMALL_TRANSFERS)
        return disks

    def _nodes(self, disk):
        return ["/dev/" + self.machine.node(plug, "block") for plug in disk.plugs]

    def add_partitioned_disks(self, count, pieces, *statements, label="gpt"):
        """Returns the partitions: a list of every disk's first, then of its second, and so on."""
        disks = self.add_disks(count, *statements,
                               size_kb=pieces * PIECE_KB + 2 * PARTITION_TABLE_KB)
        return [list(column) for column in zip(*(self.partition(disk, pieces, label)
                                                 for disk in disks))]

    def partition(self, device, pieces, label="gpt", size_kb=PIECE_KB):
        table = "".join(f"{PARTITION_TABLE_KB + number * size_kb}KiB,{size_kb}KiB\\n"
                        for number in range(pieces))
        self.run(f"printf '{table}' | sfdisk -q --lock --label {label} {device.path}")
        separator = "p" if device.path[-1].isdigit() else ""
        return [Device(f"{device.path}{separator}{number + 1}", [device])
                for number in range(pieces)]

    def multipath(self, disk):
        name = f"mpath{next(self._numbers)}"
        paths = " ".join(f"{node} 1" for node in self._nodes(disk))
        start = (f"dmsetup create {name} --uuid mpath-{disk.id} --table \"0 $(blockdev --getsz "
                 f"{disk.path}) multipath 0 0 1 1 round-robin 0 {len(disk.plugs)} 1 {paths}\"")
        return self._add(Device(f"/dev/mapper/{name}", [disk], start, f"dmsetup remove {name}"),
                         start)

    def encrypt(self, device):
        name = f"crypt{next(self._numbers)}"
        start = f"cryptsetup open {KEY} {device.path} {name}"
        return self._add(Device(f"/dev/mapper/{name}", [device], start, f"dmsetup remove {name}"),
                         f"""
            cryptsetup luksFormat -q {KEY} --key-size 256 --sector-size 512 --offset 384 \\
                --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --luks2-keyslots-size 128k \\
                {device.path}
            {start}""")

    def logical_volume(self, devices):
        """One volume that fills a new group."""
        group = f"group{next(self._numbers)}"
        paths = [device.path for device in devices]
        options = f"-qq {LVM} --devices {','.join(paths)}"
        return self._add(Device(f"/dev/mapper/{group}-all", devices,
                                f"vgchange {options} -ay {group}", f"dmsetup remove {group}-all"),
                         f"""
            vgcreate {options} -s 64k --metadatasize 60k --dataalignment 64k {group} \\
                {' '.join(paths)}
            lvcreate {options} -Zn -Wn -l 100%FREE -n all {group}""")

    def array(self, level, members, spares=(), layout="", chunk_kb=32, metadata="1.2",
              bitmap="none"):
        path = f"/dev/md{next(self._numbers)}"
        array = Array(path, list(members), stop=f"mdadm -q --stop {path}", level=level,
                      layout=layout, chunk_kb=chunk_kb, spares=list(spares))
        options = [f"--level={level} --raid-devices={len(members)} --metadata={metadata}",
                   *[f"--spare-devices={len(spares)}"] * bool(spares),
                   *[f"--layout={layout}"] * bool(layout),
                   *[f"--chunk={chunk_kb}"] * (level not in ("1", "linear")),
                   *["--data-offset=128K"] * (metadata == "1.2"),
                   *[f"--bitmap={bitmap}"] * bool(array.tolerance),
                   *(device.path for device in (*members, *spares))]
        self._add(array, f"mdadm -q --create {path} --run {' '.join(options)}")
        self.wait_for_md()
        return array

    def mount(self, devices, mkfs=f"{MKFS} -O ^has_journal"):
        point = f"/mnt/{next(self._numbers)}"
        start = f"mount -o noatime {devices[0].path} {point}"
        return self._add(Device(point, devices, start, f"umount {point}"), f"""
            {mkfs} {' '.join(device.path for device in devices)}
            mkdir -p {point}; {start}""")

    def mount_elsewhere(self, mount):
        """Mounts the same file system in a mount namespace of its own, as a container would."""
        unit = f"namespace{next(self._numbers)}"
        start = (f"systemd-run -q --unit {unit} -p Type=exec -p PrivateMounts=yes sh -c "
                 f"'mount {mount.below[0].path} /media && exec sleep infinity'\n"
                 f"until grep -q ' /media ' /proc/$(systemctl show -P MainPID {unit})/mounts\n"
                 "do sleep 0.1; done")
        self._add(Device(unit, mount.below, start, f"systemctl stop {unit}"), start)

    def fill(self, device, closed=(), size_kb=None):
        """Makes a device or a mount a volume, whose data write() will write and verify() read."""
        if device.path.startswith("/dev/"):
            file, measure = device.path, f"$(blockdev --getsz {device.path}) / 2"
        else:
            file, measure = f"{device.path}/data", f"$(stat -fc '%a * %S' {device.path}) / 1100"
        size_kb = size_kb or int(self.machine.run(f"echo $(({measure}))")) // 4 * 4
        self.volumes.append(Volume(device, file, size_kb, list(closed)))

    def write_first_data(self):
        """Fills the volumes. No layer may be added afterwards."""
        before = {disk: dict(disk.bay.blocks) for disk in self.disks}
        self.write()
        for disk in self.disks:
            # A block of the random data has hardly any zeros, unlike one of metadata.
            disk.data_blocks = sorted(block for block, data in disk.bay.blocks.items()
                                      if data != before[disk].get(block) and data.count(0) < 32)
        for volume in self.volumes:
            for layer in reversed(volume.closed):
                self.run(layer.stop)
                self.layers.remove(layer)
        self.machine.run("""
            for device in /sys/class/block/{sd,md,dm-}*; do
                if [ -e $device ]; then echo change >$device/uevent; fi
            done
            udevadm settle""")

    # The data.

    @staticmethod
    def _copy(volume, size_kb):
        return (f"dd if={SOURCE} skip={volume.offset_kb}KiB count={size_kb}KiB bs=1M "
                f"of={volume.file} oflag=direct conv=notrunc,fsync status=none")

    def write(self):
        """Gives new data to every volume that is open."""
        for volume in self.volumes:
            if set(volume.closed) <= set(self.layers):
                volume.offset_kb = 4 * next(self._numbers)
                self.run(self._copy(volume, volume.size_kb))
        self.wait_for_md()

    def verify(self):
        """Reads all the data from the disks. Returns what went wrong, or "" if it is whole."""
        if self.needs_rescue:
            self.needs_rescue = False
            self.restart()
        complaints = ""
        for volume in self.volumes:
            # A direct read passes by the page cache, and the file system's buffers are dropped.
            # md has a cache of its own for parity arrays, which cannot shrink below 17 stripes.
            status, output = self.machine.attempt("\n".join([
                *(layer.start for layer in volume.closed), f"""
                for device in {' '.join(part.path for part in volume.device.below)}; do
                    if [ -b $device ]; then blockdev --flushbufs $device || true; fi
                done
                for cache in /sys/block/md*/md/stripe_cache_size; do
                    if [ -e $cache ]; then echo 17 >$cache; echo 256 >$cache; fi
                done
                dd if={volume.file} count={volume.size_kb}KiB bs=1M iflag=direct status=none |
                    cmp -n {volume.size_kb}KiB - {SOURCE} 0 {volume.offset_kb}KiB"""]))
            if volume.closed:
                self._stop(volume.closed)
            if status:
                complaints += f"{volume.file} is lost: {output}"
        self.wait_for_md()
        return complaints

    def wait_for_md(self):
        """Waits until every resync, rebuild and check that is not paused has ended."""
        self.machine.run("".join(
            f"while [ -e {array.sysfs}/sync_action ] && read -r action <{array.sysfs}/sync_action "
            "&& [ $action != idle ]; do sleep 0.05; done\n"
            for array in self.arrays if not array.is_paused))

    def md_state(self):
        return self.machine.run(MD_STATE)

    # Faults.

    def unplug(self, disk):
        self.story.append(f"# {disk.path} is unplugged")
        self.lost.add(disk)
        while disk.plugs:
            self.machine.unplug(disk.plugs.pop())

    def kill(self, disk):
        self.story.append(f"# {disk.path} fails every command")
        self.lost.add(disk)
        disk.bay.is_dead = True

    def set_offline(self, disk):
        self.lost.add(disk)
        for plug in disk.plugs:
            self.run(f"echo offline >{self.machine.sysfs(plug)}/state")

    def spoil(self, disk, blocks):
        self.story.append(f"# {disk.path} cannot read the blocks {blocks}")
        self.lost.add(disk)
        disk.bay.spoil(blocks)

    def fail(self, array, member, remove=False):
        self.lost.add(member)
        self.run(f"mdadm -q {array.path} --fail {member.path}")
        self.wait_for_md()
        if remove:
            self.run(f"until mdadm -q {array.path} --remove {member.path}; do sleep 0.1; done")

    def pause(self, array):
        """Makes the array's rebuilds, copies and checks stop after their first 64 KiB."""
        array.is_paused = True
        self.run(f"echo 128 >{array.sysfs}/sync_max")

    def resume(self, array):
        array.is_paused = False
        self.run(f"echo max >{array.sysfs}/sync_max")
        self.wait_for_md()

    def scrub(self, array, action):
        self.run(f"echo {action} >{array.sysfs}/sync_action")
        self.wait_for_md()

    def start_replacing(self, array, member, spare=None):
        """Starts to copy a member to a spare, and pauses the copy."""
        self.pause(array)
        target = f"--with {spare.path}" if spare else ""
        self.run(f"""
            mdadm -q {array.path} --replace {member.path} {target}
            until grep -qE '(^|,)replacement' {array.sysfs}/dev-*/state; do sleep 0.05; done""")

    def corrupt_parity(self, array):
        """Overwrites the parity of the second round of stripes, and lets a check find that."""
        members = array.below
        for stripe, member in enumerate(members):
            if array.level == "4":
                member = members[-1]
            elif not array.layout.startswith("right"):
                member = members[-1 - stripe]
            self.run(f"""
                sectors=$(<{array.sysfs}/dev-$(basename $(realpath {member.path}))/offset)
                dd if=/dev/urandom of={member.path} bs={array.chunk_kb}K count=1 status=none \\
                    seek=$((sectors / 2 + {(len(members) + stripe) * array.chunk_kb}))KiB \\
                    oflag=direct""")
        array.has_wrong_parity = True
        self.run(f"echo 17 >{array.sysfs}/stripe_cache_size")
        self.scrub(array, "check")
        assert int(self.machine.run(f"cat {array.sysfs}/mismatch_cnt")) > 0

    def break_array(self, array):
        """Has md drop as many members as it can spare, and then unplugs another. All the data is
        still on the disks that are left, but it takes the dropped ones to read it."""
        *dropped, last = array.below[:array.tolerance + 1]
        for member in dropped:
            self.fail(array, member)
        self.lost -= set(dropped)
        self.unplug(last.disks[0])
        for volume in self.volumes:
            if array in volume.device.foundation():
                self.run(f"{self._copy(volume, 4)} || true")
        self.needs_rescue = True

    def start_from_stale_member(self, array, member):
        """Drops a member of a mirror, writes new data, and starts the mirror from that member."""
        self.fail(array, member, remove=True)
        self.write()
        self.restart({array: [member]})
        self.needs_rescue = True

    # Stopping and starting.

    def restart(self, chosen=None):
        """Stops all, and starts what it can, as an operator would. An array is forced together
        from the members that `chosen` names for it, or else from all that are unharmed."""
        def start(layer):
            if not isinstance(layer, Array):
                return layer.start
            members = (chosen or {}).get(layer) or [
                member for member in layer.below if self.lost.isdisjoint(member.foundation())]
            return (f"mdadm -q --assemble --force --run {layer.path} "
                    f"{' '.join(member.path for member in members)}; udevadm settle")
        self._stop(self.layers)
        self.story.append(self.run("\n".join(["set +e", *map(start, self.layers), "true"])))

    def _stop(self, layers):
        """Some of the layers may be stopped already, and udev may have one open for a moment."""
        self.machine.run("\n".join(f"{layer.stop} || {{ udevadm settle; {layer.stop}; }} || true"
                                   for layer in reversed(layers)))

    def dismantle(self):
        self._stop(self.layers)
        left = self.machine.run("echo /sys/block/{dm-*,md*/md/dev-*}").split()
        assert all("*" in pattern for pattern in left), left
