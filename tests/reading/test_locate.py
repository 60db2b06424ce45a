"""`defectctl locate` lights the right bay or none, on a made-up sysfs."""
import json
import shutil
from contextlib import closing

import pytest

from .host import link, write_files
from .test_users import Stack

SHELF, OTHER_SHELF = "0x5000000000abcde0", "0x5000000000abcdf0"


class Shelves(Stack):
    """Disks in the bays of enclosure devices, which have numbers."""

    def bay(self, name, slot, disk=None, enclosure=0, id=SHELF):
        folder = self.root / f"sys/devices/enclosure/0:0:{90 + enclosure}:0"
        if not folder.exists():
            write_files(folder, id=id)
            link(self.root / "sys/class/enclosure" / folder.name, folder)
        write_files(folder / name, slot=slot, locate=0)
        if disk:
            self.insert(disk, folder / name)
        return folder / name

    def device_of(self, disk):
        return (self.folder(disk) / "device").resolve()

    def insert(self, disk, bay):
        link(self.device_of(disk) / f"enclosure_device:{bay.name}", bay)
        link(bay / "device", self.device_of(disk))

    def second_path(self, disk):
        """Adds a second device node for that disk."""
        first = self.disks[ord(disk[-1]) - ord("a")]
        node = self.disk(f"wwn {first.id}", f"serial {first.serial}")
        for name in "wwid", "vpd_pg80":
            shutil.copy(self.device_of(disk) / name, self.device_of(node))
        return node

    def pull(self, *disks):
        """Takes the nodes out of sysfs. The daemon is not told."""
        for disk in disks:
            device = self.device_of(disk)
            for bay in device.glob("enclosure_device:*"):
                (bay / "device").unlink()
            (self.root / "sys/bus/scsi/devices" / device.name).unlink()
            (self.root / "sys/class/block" / disk).unlink()
            shutil.rmtree(device)

    def watch(self):
        """As run(), for disks that may have two paths."""
        self.runtime = self.sandbox.runtime
        self.daemon = self.start("--runtime-dir", self.runtime)
        self.daemon.wait_for_metrics(
            lambda _: all(disk["polls"] for disk in self.daemon.api()["disks"]))

    def lose(self, *disks):
        """Lets the daemon see the disks, and then restarts it without them."""
        self.watch()
        assert self.daemon.stop() == 0
        self.pull(*disks)
        self.daemon = self.start("--runtime-dir", self.runtime)


def lit(*bays):
    return [int((bay / "locate").read_text()) for bay in bays]


@pytest.fixture
def shelves(sandbox):
    with closing(Shelves(sandbox)) as shelves:
        yield shelves


def test_it_sets_the_light_of_that_bay_alone_and_names_the_others(shelves):
    bays = [shelves.bay(f"Slot {slot + 1:02}", slot, shelves.disk()) for slot in (7, 8)]
    empty = shelves.bay("Slot 10", 9)
    shelves.watch()
    first = shelves.ctl("locate", "sdb").stdout
    assert "the light of its bay is on" in first and "Another" not in first
    assert lit(*bays) == [0, 1]

    write_files(empty, locate=1)
    second = shelves.ctl("locate", "sda").stdout
    assert f'slot 8 "Slot 09" of enclosure {SHELF}, which holds sdb, serial SIM00002' in second
    assert f'slot 9 "Slot 10" of enclosure {SHELF}, which holds no disk' in second
    reply = json.loads(shelves.ctl("locate", "sdb", "OFF", "--json").stdout)
    assert reply["light"] is False and reply["other_lights"] == [
        dict(enclosure=SHELF, slot="7", bay_name="Slot 08", device="sda", serial="SIM00001"),
        dict(enclosure=SHELF, slot="9", bay_name="Slot 10", device=None, serial=None)]
    assert lit(*bays) == [1, 0]
    assert shelves.ctl("locate", "sdb", "of").returncode == 2


def test_a_bay_has_a_name_only_if_its_enclosure_gives_one_that_tells_more(shelves):
    bays = [(0, "Slot 02 ", 1, "Slot 02"), (0, "12", 11, "12"), (0, "003", 3, None),
            (0, "Left", -1, None), (0, "a\x1b[0m", 5, "a\\x1b[0m"),
            (1, "0", 1, None), (1, "1", 2, None)]  # the kernel has counted these two
    names = {}
    for enclosure, name, slot, shown in bays:
        names[disk := shelves.disk()] = shown
        shelves.bay(name, slot, disk, enclosure, id=hex(1 + enclosure))
    assert {device: disk["bay_name"] for device, disk in shelves.run().items()} == names


def test_its_name_tells_a_missing_disks_bay_from_another_with_its_number(shelves):
    bays = [shelves.bay(name, 1, shelves.disk()) for name in ("Front 1", "Rear 1")]
    shelves.lose("sdb")
    assert '"Rear 1"' in shelves.ctl("locate", "SIM00002").stdout and lit(*bays) == [0, 1]
    write_files(bays[1], locate=0, slot=2)  # the bays have been numbered anew
    assert shelves.ctl("locate", "SIM00002").returncode == 1 and lit(*bays) == [0, 0]


def test_a_missing_disks_bay_is_told_from_one_with_its_slot_number(shelves):
    elsewhere = shelves.bay("Slot 01", 1, shelves.disk(), enclosure=0, id=OTHER_SHELF)
    ours = shelves.bay("Slot 01", 1, shelves.disk(), enclosure=1)
    shelves.lose("sdb")
    assert "the bay that it was in is on" in shelves.ctl("locate", "SIM00002").stdout
    assert lit(elsewhere, ours) == [0, 1]

    shelves.ctl("locate", "SIM00002", "off")
    shelves.insert(shelves.disk(), ours)
    assert "that bay now holds sdc, serial SIM00003" in shelves.ctl("locate", "SIM00002").stderr
    assert lit(elsewhere, ours) == [0, 1]


@pytest.mark.parametrize("other, ours, why", [
    (dict(name="0"), dict(name="1"), "two bays of its enclosure have its slot number"),
    (dict(name="A"), dict(name="A", enclosure=1), "two enclosures have the same id"),
    (dict(name="A"), dict(name="A", enclosure=1, id="0"), "has no id"),
    (dict(name="A"), dict(name="A", enclosure=1, id=""), "has no id")])
def test_it_refuses_to_guess_a_missing_disks_bay(shelves, other, ours, why):
    bays = [shelves.bay(slot=1, disk=shelves.disk(), **bay) for bay in (other, ours)]
    shelves.lose("sdb")
    result = shelves.ctl("locate", "SIM00002")
    assert result.returncode == 1 and why in result.stderr and lit(*bays) == [0, 0]
    # For a disk that is present, the kernel's link decides which bay it is in.
    assert shelves.ctl("locate", "SIM00001").returncode == 0 and lit(*bays) == [1, 0]
    assert "Another light is on" in shelves.ctl("locate", "SIM00002").stderr


@pytest.mark.parametrize("second_id", [SHELF, OTHER_SHELF])
def test_two_paths_to_one_enclosure_show_one_bay(shelves, second_id):
    disks = [shelves.disk(), shelves.disk()]
    bays = [shelves.bay(f"Slot {slot}", slot, disk) for slot, disk in enumerate(disks)]
    bays += [shelves.bay(f"Slot {slot}", slot, shelves.second_path(disk), 1, second_id)
             for slot, disk in enumerate(disks)]
    shelves.lose("sdb", "sdd")
    assert "Another" not in shelves.ctl("locate", "SIM00002").stdout
    assert lit(*bays) == [0, 1, 0, 1]
    assert shelves.ctl("locate", "SIM00001").stdout.count("Another light is on") == 1
    shelves.ctl("locate", "SIM00002", "off")
    assert lit(*bays) == [1, 0, 1, 0]


def test_a_node_that_has_passed_to_another_disk_does_not_mislead(shelves):
    bays = [shelves.bay(f"Slot {slot}", slot, shelves.disk()) for slot in range(3)]
    shelves.watch()
    # The first disk is now sdb, in the bay of the second, and a stranger is sda.
    for name in "wwid", "vpd_pg80":
        shutil.copy(shelves.device_of("sda") / name, shelves.device_of("sdb"))
    write_files(shelves.device_of("sda"), wwid="naa.5000000000000999", vpd_pg80=b"\0\x80\0\3NEW")
    assert shelves.ctl("locate", "SIM00001").returncode == 0 and lit(*bays) == [0, 1, 0]
    shelves.ctl("locate", "SIM00001", "off")
    result = shelves.ctl("locate", "SIM00002")
    assert "holds sdb, serial SIM00001" in result.stderr
    assert result.returncode == 1 and lit(*bays) == [0, 0, 0]


def test_one_name_in_two_bays_is_refused(shelves):
    bays = [shelves.bay("A", 0, shelves.disk()), shelves.bay("B", 1, shelves.second_path("sda"))]
    shelves.watch()
    assert "in two bays" in shelves.ctl("locate", "SIM00001").stderr and lit(*bays) == [0, 0]


def test_an_enclosure_that_ignores_the_request_is_an_error(shelves):
    light = shelves.bay("Slot 07", 7, shelves.disk()) / "locate"
    light.unlink()
    light.symlink_to("/dev/null")
    shelves.watch()
    result = shelves.ctl("locate", "sda")
    assert result.returncode == 1 and "ignores the request" in result.stderr


def test_without_a_light_it_says_why_and_names_the_controllers_tool(shelves):
    shelves.add_scsi_host(4, "aacraid")
    shelves.add_device(4, 0)
    member = shelves.add_device(4, 1, sd=False)
    disk = shelves.add_device(4, 1)
    assert "before you pull this disk, ask arcconf" in shelves.run()[member]["pull_advice"]
    for name, why in (member, "does not show the bay"), (disk, "knows no enclosure"):
        result = shelves.ctl("locate", name)
        assert result.returncode == 1 and why in result.stderr
        assert "Use arcconf" in result.stderr
