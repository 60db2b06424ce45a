"""What is on a disk, from a made-up sysfs, udev database and mount table."""
import re
import subprocess
from contextlib import closing

import pytest

from harness import BUILD, Daemon, wait_for

from .host import Host, link, write_files

LVM_ID = "LVM-" + "g" * 32


class Stack(Host):
    """Block devices on top of one another. Disk n is sda, sdb and so on."""

    def __init__(self, sandbox):
        super().__init__(sandbox)
        self.mounts = []
        self.swaps = ["Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority\n"]
        self.numbers = {}

    def folder(self, name):
        return (self.root / "sys/class/block" / name).resolve()

    def register(self, name, folder):
        minor = len(self.numbers)
        self.numbers[name] = f"8:{minor}"
        write_files(folder, dev=f"8:{minor}", uevent=f"MAJOR=8\nMINOR={minor}\nDEVNAME={name}")
        link(folder / "subsystem", self.root / "sys/class/block")
        if not (self.root / "sys/class/block" / name).exists():
            link(self.root / "sys/class/block" / name, folder)
        return name

    def disk(self, *statements):
        self.add(*statements)
        name = f"sd{chr(ord('a') + len(self.disks) - 1)}"
        return self.register(name, self.folder(name))

    def partition(self, below, number):
        return self.register(f"{below}{number}", self.folder(below) / f"{below}{number}")

    def holder(self, name, *below):
        self.register(name, self.root / "sys/devices/virtual/block" / name)
        for member in below:
            link(self.folder(member) / "holders" / name, self.folder(name))
            link(self.folder(name) / "slaves" / member, self.folder(member))
        return name

    def mapped(self, name, uuid, *below):
        device = self.holder(f"dm-{len(self.numbers)}", *below)
        write_files(self.folder(device) / "dm", name=name, uuid=uuid)
        return device

    def array(self, name, level, members, **attributes):
        """`members` maps names to states, in the order of their slots."""
        self.holder(name, *(member for member in members if member in self.numbers))
        write_files(self.folder(name) / "md", **{
            "level": level, "raid_disks": len(members), "array_state": "clean",
            "sync_action": "idle", "resync_start": "none", "reshape_position": "none",
            "metadata_version": "1.2", **attributes})
        for slot, (member, state) in enumerate(members.items()):
            write_files(self.folder(name) / f"md/dev-{member}", state=state, bad_blocks=b"",
                        slot=slot if "in_sync" in state else "none")
        return name

    def probe(self, name, partition_type="", **found):
        lines = ["I:1", f"E:ID_PART_ENTRY_TYPE={partition_type}",
                 *(f"E:ID_FS_{key}={value}" for key, value in found.items())]
        write_files(self.root / "run/udev/data", **{f"b{self.numbers[name]}": "\n".join(lines)})

    def mount(self, number, point, root="/", kind="ext4", source="/dev/x", options="rw"):
        self.mounts.append(f"{len(self.mounts) + 30} 1 {self.numbers.get(number, number)} {root} "
                           f"{point} rw,relatime shared:1 - {kind} {source} {options}\n")

    def swap(self, path, kind="partition"):
        self.swaps.append(f"{path:39} {kind}\t1024\t\t0\t\t-2\n")

    def run(self, prepare=":"):
        inside = ["sh", "-ec", f'{prepare}; mount --bind "$0" /proc/$$/mountinfo; '
                               'mount --bind "$1" /proc/swaps; shift; exec "$@"',
                  self.sandbox.write("mountinfo", "".join(self.mounts)),
                  self.sandbox.write("swaps", "".join(self.swaps))]
        self.runtime = self.sandbox.runtime
        command = self.command()
        at = len(self.enter())
        self.daemon = Daemon([*command[:at], *inside, *command[at:], "--runtime-dir", self.runtime],
                             self.root / "daemon.log", self.runtime)
        self.sandbox.daemons.append(self.daemon)
        self.daemon.wait_until_serving()
        wait_for(lambda: all(disk["polls"] for disk in self.daemon.api()["disks"])
                 and len(self.daemon.api()["disks"]) == len(self.disks), "a poll of each")
        return {disk["device"]: disk for disk in self.daemon.api()["disks"]}

    def ctl(self, *words):
        return subprocess.run([*self.enter(), BUILD / "defectctl", "--runtime-dir", self.runtime,
                               "--timeout=3m", *words], capture_output=True, text=True)


@pytest.fixture
def stack(sandbox):
    with closing(Stack(sandbox)) as stack:
        yield stack


def users(disk):
    return {(user["kind"], user["name"]): user["reliance"] for user in disk["used_by"]}


S, F = "in_sync", "faulty"


def test_users_are_found_through_multipath_partitions_encryption_and_lvm(stack):
    disk, other = stack.disk(), stack.disk()
    stack.probe(disk, TYPE="mpath_member")
    stack.partition(disk, 1)  # the kernel's own view of what the mapping below holds
    part = stack.mapped("mpatha1", "part1-mpath-3", stack.mapped("mpatha", "mpath-3", disk))
    stack.probe(part, TYPE="linux_raid_member", UUID="1-2", LABEL="host:0")
    array = stack.array("md0", "raid1", {part: S, other: S})
    clear = stack.mapped("secret", "CRYPT-LUKS2-1-secret", array)
    stack.mount(stack.mapped("my--group-home", LVM_ID + "v" * 32, clear), "/home")
    for found in stack.run().values():
        assert users(found) == {("md", "md0"): "last_copy", ("lvm", "my-group"): "indirect",
                                ("mount", "/home"): "indirect"}
        assert found["safe_to_pull"] is True


def test_a_partition_that_multipath_has_not_mapped_is_not_accounted_for(stack):
    disk, other = stack.disk(), stack.disk()
    stack.partition(disk, 1)
    unmapped = stack.partition(disk, 2)
    part = stack.mapped("mpatha1", "part1-mpath-3", stack.mapped("mpatha", "mpath-3", disk))
    stack.array("md0", "raid1", {part: S, other: S})
    found = stack.run()[disk]
    assert found["safe_to_pull"] is None and unmapped in found["pull_advice"]


def test_pools_are_named_with_the_command_that_tells_their_redundancy(stack):
    zfs, btrfs, lvm, ceph, raw, loose, bare = (stack.disk() for _ in range(7))
    stack.probe(stack.partition(zfs, 1), TYPE="zfs_member", LABEL="tank", UUID="17")
    stack.mount("0:50", "/tank", kind="zfs", source="tank")
    stack.mount("0:51", "/other", kind="zfs", source="tank2/data")
    stack.probe(btrfs, TYPE="btrfs", LABEL="my_data", LABEL_ENC=r"my\x20data", UUID="b-1")
    write_files(stack.root / "sys/fs/btrfs/b-1/devices", **{btrfs: "", "sdz": ""})
    stack.mount("0:60", "/data", "/@", "btrfs", "/dev/sdz", "rw,subvolid=256,subvol=/@")
    stack.mount("0:60", "/bound", "/@/part", "btrfs", "/dev/sdz", "rw,subvolid=256,subvol=/@")
    stack.mount(stack.mapped("vg0-root", LVM_ID + "r" * 32, lvm), "/srv")
    stack.mapped("ceph--1a-osd--block--2b", "LVM-" + "c" * 64, ceph)
    stack.probe(raw, TYPE="ceph_bluestore")
    stack.probe(loose, TYPE="linux_raid_member", LABEL="host:7", UUID="7-7")
    disks = stack.run()
    for disk, expected, command in [
            (zfs, {("zfs", "tank"), ("mount", "/tank")}, "zpool status"),
            (btrfs, {("btrfs", "my data"), ("mount", "/data")}, "btrfs filesystem usage"),
            (lvm, {("lvm", "vg0"), ("mount", "/srv")}, "lvs -a"),
            (ceph, {("lvm", "ceph-1a"), ("ceph", "osd-block-2b")}, "ceph osd ok-to-stop"),
            (raw, {("ceph", raw)}, "ceph osd ok-to-stop"), (loose, {("md", "host:7")}, "mdstat")]:
        assert users(disks[disk]).keys() == expected and disks[disk]["safe_to_pull"] is None
        assert disks[disk]["pull_advice"].count("is unknown") == 1
        assert command in disks[disk]["pull_advice"]
    assert [disks[bare][key] for key in ("used_by", "safe_to_pull", "pull_advice")] == [
        [], None, None]


def test_a_plain_mount_is_needed_and_copies_of_it_are_left_out(stack):
    disk = stack.disk()
    part = stack.partition(disk, 1)
    stack.mount(part, r"/mnt/a\040b\012c")
    stack.mount(part, "/var/lib/kubelet/again")
    stack.mount(part, "/var/lib/defectd", root="/private/defectd")
    for number in range(2, 40):
        stack.mount(stack.partition(disk, number), f"/a/much/longer/path/{number}")
    found = stack.run()[disk]
    assert len(found["used_by"]) == 8 and users(found)["mount", r"/mnt/a b\x0ac"] == "needed"
    assert "/var" not in found["used_by_text"] and found["safe_to_pull"] is False


def test_swap_beside_a_mirror_keeps_the_disk_from_being_pulled(stack):
    sda, sdb, sdc = stack.disk(), stack.disk(), stack.disk()
    array = stack.array("md0", "raid1", {stack.partition(disk, 1): S for disk in (sda, sdb, sdc)})
    for device in array, stack.partition(sda, 2), stack.partition(sdb, 2):
        stack.swap(f"/dev/{device}")
    stack.mount(stack.partition(sdb, 3), "/boot")
    stack.swap(f"/var/{sdc}", "file")
    disks = stack.run()
    assert [disks[disk]["pull_advice"] for disk in (sda, sdb, sdc)] == [
        "This disk alone holds [SWAP]: run swapoff before you pull it.",
        "This disk alone holds /boot and [SWAP]: copy the data and run swapoff before you pull it.",
        "This disk can be pulled from md0."]


BIOS_BOOT = "21686148-6449-6e6f-744e-656564454649"


@pytest.mark.parametrize("found, words", [
    ({"TYPE": "ext4"}, "sda2 (ext4)"), ({"TYPE": "crypto_LUKS"}, "sda2 (crypto_LUKS)"),
    ({"TYPE": "jbd"}, "sda2 (jbd)"), ({}, "on sda2:"), (None, "on sda2:"),
    ({"TYPE": "ext4", "partition_type": BIOS_BOOT}, "sda2 (ext4)"),
    ({"partition_type": BIOS_BOOT}, None), ({"TYPE": "swap"}, None)])
def test_everything_beside_a_mirror_must_be_accounted_for(stack, found, words):
    sda, sdb = stack.disk(), stack.disk()
    stack.array("md0", "raid1", {stack.partition(disk, 1): S for disk in (sda, sdb)})
    beside = stack.partition(sda, 2)
    if found is not None:
        stack.probe(beside, **found)
    disks = stack.run()
    assert disks[sdb]["safe_to_pull"] is True
    assert disks[sda]["safe_to_pull"] is (None if words else True)
    assert (words or "This disk can be pulled") in disks[sda]["pull_advice"]
    assert ("can be pulled" in disks[sda]["pull_advice"]) == (not words)


def test_a_mapping_may_hide_content_or_leave_some_out(stack):
    opened, cut_up, other = stack.disk(), stack.disk(), stack.disk()
    clear = stack.mapped("secret", "CRYPT-LUKS2-1-secret", stack.partition(opened, 2))
    piece = stack.mapped("piece", "", cut_up)
    stack.array("md0", "raid1", {stack.partition(opened, 1): S, piece: S, other: S})
    disks = stack.run()
    assert ("device", clear) in users(disks[opened]) and ("device", piece) in users(disks[cut_up])
    assert [disks[disk]["safe_to_pull"] for disk in (opened, cut_up, other)] == [None, None, True]


def test_no_crowd_of_users_pushes_out_the_one_that_needs_the_disk(stack):
    crowded, many, other = stack.disk(), stack.disk(), stack.disk()
    stack.mount(stack.partition(crowded, 1), "/a/long/name/for/the/only/copy")
    array = stack.array("md0", "raid1",
                        {stack.partition(crowded, 2): S, stack.partition(other, 1): S})
    for number in range(1, 12):
        stack.mount(stack.partition(array, number), f"/{number}")
    for number in range(2, 68):
        stack.array(f"md{number}", "raid1",
                    {stack.partition(disk, number): S for disk in (many, other)})
    disks = stack.run()
    assert (disks[crowded]["safe_to_pull"], disks[many]["safe_to_pull"]) == (False, None)


@pytest.mark.parametrize("state, degraded", [("ONLINE", False), ("DEGRADED", True)])
def test_zfs_is_asked_to_let_the_member_go(stack, state, degraded):
    disk = stack.disk()
    stack.probe(stack.partition(disk, 1), TYPE="zfs_member", LABEL="tank", UUID="17", UUID_SUB="42")
    stack.probe(stack.partition(disk, 9), "6a945a3b-1dd2-11b2-99a6-080020736631")
    # No directory can be added to /proc, so mount over it a copy of what the daemon reads there.
    proc = stack.sandbox.path / "proc"
    write_files(proc / "spl/kstat/zfs/tank", state=state)
    (proc / "real").mkdir()
    found = stack.run(f"mount --rbind /proc {proc}/real; "
                      f"for name in self sys swaps $$; do ln -s real/$name {proc}; done; "
                      f"mount --rbind {proc} /proc")[disk]
    assert users(found) == {("zfs", "tank"): "unknown"} and found["safe_to_pull"] is None
    assert "`zpool offline tank 42`, and pull the disk only if that" in found["pull_advice"]
    assert ("ZFS pool tank is degraded" in found["pull_advice"]) == degraded


@pytest.mark.parametrize("profiles, safe", [
    ({"data/single": 4096, "metadata/raid1": 4096}, False), ({"data/raid0": 4096}, False),
    ({"data/raid1": 4096, "metadata/dup": 4096}, False),
    ({"data/raid1": 4096, "data/single": 0, "metadata/raid1": 4096}, None)])
def test_a_btrfs_without_copies_needs_the_disk(stack, profiles, safe):
    disk = stack.disk()
    write_files(stack.root / "sys/fs/btrfs/b-1/devices", **{disk: "", "sdz": ""})
    for profile, used in profiles.items():
        write_files(stack.root / "sys/fs/btrfs/b-1/allocation" / profile, used_bytes=used)
    found = stack.run()[disk]
    assert found["safe_to_pull"] is safe
    assert ("without a second copy" in found["pull_advice"]) == (safe is False)


def test_commands_name_every_member_on_the_disk_in_a_form_that_works(stack):
    zfs, btrfs = stack.disk(), stack.disk("weaken 1")
    for number in 1, 2:
        stack.probe(stack.partition(zfs, number), TYPE="zfs_member", LABEL="tank", UUID="17",
                    UUID_SUB=111 * number)
    write_files(stack.root / "sys/fs/btrfs/b-1/devices", **{btrfs: "", "sdz": ""})
    stack.mount("0:60", "/B\u00fccher", "/", "btrfs", "/dev/sdz", "rw,subvol=/")
    disks = stack.run()
    assert re.search("`zpool offline tank (111 222|222 111)`", disks[zfs]["pull_advice"])
    assert "`btrfs scrub start /dev/sdb`" in disks[btrfs]["advice"]


@pytest.mark.parametrize("state, kept", [("cancel", True), ("deleted", True), (None, True),
                                         ("running", False), ("offline", False)])
def test_a_disk_that_the_kernel_is_removing_keeps_its_users(stack, state, kept):
    leaving, other = stack.disk(), stack.disk()
    stack.array("md0", "raid1", {leaving: S, other: S})
    assert stack.run()[leaving]["used_by_text"] == "md0"
    (stack.device(0) / "state").unlink()
    if state:
        write_files(stack.device(0), state=state)
    (stack.folder(leaving) / "holders/md0").unlink()
    assert stack.ctl("poll", leaving).returncode == 0
    (found,) = [disk for disk in stack.daemon.api()["disks"] if disk["device"] == leaving]
    assert [user["name"] for user in found["used_by"]] == (["md0"] if kept else [])
