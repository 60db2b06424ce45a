"""What is on a disk, from a made-up sysfs, udev database and mount table; and its bay's light."""
import json
import subprocess
from contextlib import closing

import pytest

from harness import BUILD, Daemon, wait_for

from .host import Host, build_helpers, link, write_files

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

    def probe(self, name, **found):
        write_files(self.root / "run/udev/data", **{f"b{self.numbers[name]}": "I:1\n" + "\n".join(
            f"E:ID_FS_{key}={value}" for key, value in found.items())})

    def mount(self, number, point, root="/", kind="ext4", source="/dev/x", options="rw"):
        self.mounts.append(f"{len(self.mounts) + 30} 1 {self.numbers.get(number, number)} {root} "
                           f"{point} rw,relatime shared:1 - {kind} {source} {options}\n")

    def swap(self, path, kind="partition"):
        self.swaps.append(f"{path:39} {kind}\t1024\t\t0\t\t-2\n")

    def run(self):
        inside = ["sh", "-ec", 'mount --bind "$0" /proc/$$/mountinfo; '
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


@pytest.fixture(scope="module", autouse=True)
def helpers():
    build_helpers()


@pytest.fixture
def stack(sandbox):
    with closing(Stack(sandbox)) as stack:
        yield stack


def users(disk):
    return {(user["kind"], user["name"]): user["reliance"] for user in disk["used_by"]}


S, F = "in_sync", "faulty"
NEAR_2, FAR_2 = 0x102, 0x201
ARRAYS = [
    ("raid1", [S, S], {}, "last_copy"), ("raid1", [S, S, S], {}, "redundant"),
    ("raid1", [S, F], {}, "needed"), ("raid1", [S, "spare"], {}, "needed"),
    ("raid1", [F, S], {}, "unused"), ("raid1", ["spare", S], {}, "unused"),
    ("raid1", [S, "in_sync,write_mostly"], {}, "last_copy"),
    ("raid1", [S, S], {"sync_action": "check"}, "last_copy"),
    ("raid1", [S, S], {"sync_action": "resync", "resync_start": 4096}, "unknown"),
    ("raid0", [S, S], {}, "needed"), ("linear", [S, S], {}, "needed"),
    ("raid5", [S, S, S], {}, "last_copy"), ("raid5", [S, F, S], {}, "needed"),
    ("raid5", [F, F, S], {}, "needed"), ("raid5", ["journal", S, S], {}, "unknown"),
    ("raid5", [S, S, S], {"raid_disks": "4 (3)"}, "unknown"),
    ("raid6", [S, S, S, S], {}, "redundant"), ("raid6", [S, S, F, S], {}, "last_copy"),
    ("raid6", [S, F, F, S], {}, "needed"),
    ("raid10", [S, S, F, S], {"layout": NEAR_2}, "last_copy"),
    ("raid10", [S, F, S, S], {"layout": NEAR_2}, "needed"),
    ("raid10", [S, S, S, F], {"layout": FAR_2}, "needed"),
    ("raid10", [S, S, F, S], {"layout": FAR_2}, "last_copy"),
    ("", [S, S], {"array_state": "inactive"}, "unknown")]


def test_each_level_of_md_knows_what_it_can_lose(stack):
    disk = stack.disk()
    for number, (level, states, attributes, _) in enumerate(ARRAYS):
        names = [stack.partition(disk, number + 1), "other1", "other2", "other3"]
        stack.array(f"md{number}", level, dict(zip(names, states)), **attributes)
    assert users(stack.run()[disk]) == {
        ("md", f"md{number}"): row[-1] for number, row in enumerate(ARRAYS)}


def test_two_members_on_one_disk_and_bad_blocks_are_no_redundancy(stack):
    sda, sdb, sdc = stack.disk(), stack.disk(), stack.disk()
    stack.array("md0", "raid1", {stack.partition(sda, 1): S, stack.partition(sda, 2): S})
    stack.array("md1", "raid1", {sdb: S, sdc: S})
    write_files(stack.folder("md1") / "md/dev-sdc", bad_blocks="2048 8")
    stack.holder("md127", sdb)
    write_files(stack.folder("md127") / "md", array_state="inactive",
                metadata_version="external:imsm")
    disks = stack.run()
    assert [users(disks[name]) for name in (sda, sdb, sdc)] == [
        {("md", "md0"): "needed"}, {("md", "md1"): "needed"}, {("md", "md1"): "last_copy"}]


def test_users_are_found_through_multipath_partitions_encryption_and_lvm(stack):
    disk = stack.disk()
    stack.probe(disk, TYPE="mpath_member")
    part = stack.mapped("mpatha1", "part1-mpath-3", stack.mapped("mpatha", "mpath-3", disk))
    stack.probe(part, TYPE="linux_raid_member", UUID="1-2", LABEL="host:0")
    array = stack.array("md0", "raid1", {part: S, "other": S})
    clear = stack.mapped("secret", "CRYPT-LUKS2-1-secret", array)
    stack.mount(stack.mapped("my--group-home", LVM_ID + "v" * 32, clear), "/home")
    found = stack.run()[disk]
    assert users(found) == {("md", "md0"): "last_copy", ("lvm", "my-group"): "indirect",
                            ("mount", "/home"): "indirect"}
    assert found["safe_to_pull"] is True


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


def test_a_member_that_was_removed_from_its_running_array_can_be_pulled(stack):
    disk = stack.disk()
    stack.probe(disk, TYPE="linux_raid_member", LABEL="host:0", UUID="1-2")
    stack.array("md0", "raid1", {"other": S}, raid_disks=2, uuid="1-2")
    assert users(stack.run()[disk]) == {("md", "md0"): "unused"}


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
        "It alone holds [SWAP]: run swapoff before you pull it.",
        "It alone holds /boot and [SWAP]: copy the data and run swapoff before you pull it.",
        "It can be pulled from md0."]


class TestLocate:
    @staticmethod
    def shelve(stack, number, slot):
        enclosure = stack.root / "sys/devices/enclosure/0:0:99:0"
        bay = enclosure / f"Slot {slot:02}"
        write_files(enclosure, id="0x5000000000abcde0")
        write_files(bay, slot=slot, locate=0)
        if not (stack.root / "sys/class/enclosure").exists():
            link(stack.root / "sys/class/enclosure" / enclosure.name, enclosure)
        link(stack.device(number) / f"enclosure_device:{bay.name}", bay)
        link(bay / "device", stack.device(number))
        return bay

    def test_it_sets_the_light_of_that_bay_alone(self, stack):
        stack.disk(), stack.disk()
        lights = [self.shelve(stack, number, 7 + number) / "locate" for number in (0, 1)]
        stack.run()
        assert "the light of its bay is on" in stack.ctl("locate", "sdb").stdout
        assert [int(light.read_text()) for light in lights] == [0, 1]
        assert json.loads(stack.ctl("locate", "sdb", "OFF", "--json").stdout)["light"] is False
        assert [int(light.read_text()) for light in lights] == [0, 0]
        assert stack.ctl("locate", "sdb", "of").returncode == 2

    def test_an_enclosure_that_ignores_the_request_is_an_error(self, stack):
        stack.disk()
        light = self.shelve(stack, 0, 7) / "locate"
        light.unlink()
        light.symlink_to("/dev/null")
        stack.run()
        result = stack.ctl("locate", "sda")
        assert result.returncode == 1 and "ignores the request" in result.stderr

    def test_without_a_light_it_says_why_and_names_the_controllers_tool(self, stack):
        stack.add_scsi_host(4, "aacraid")
        stack.add_device(4, 0)
        member = stack.add_device(4, 1, sd=False)
        disk = stack.add_device(4, 1)
        assert "before you pull it, ask arcconf" in stack.run()[member]["pull_advice"]
        for name, why in (member, "keeps the bay to itself"), (disk, "knows no enclosure"):
            result = stack.ctl("locate", name)
            assert result.returncode == 1 and why in result.stderr
            assert "Use arcconf" in result.stderr
