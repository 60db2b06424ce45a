"""How volumes and members are told apart in each RAID driver's sysfs, and how the I/O of volumes
counts for their members."""

import pytest

from .host import write_files

VOLUME_WWID = "naa.600605b0000000002a00000000000001"


def having(paths, flag):
    return {device for device, path in paths.items() if path[flag]}


@pytest.mark.parametrize("driver, channels", [
    ("megaraid_sas", {2, 3}), ("aacraid", {0}), ("mpt2sas", {1}), ("mpt3sas", {1}),
    ("ahci", set())])
def test_a_volume_is_known_by_driver_and_channel(host, driver, channels):
    host.add_scsi_host(1, driver)
    host.add_scsi_host(11, "virtio_scsi")
    names = [host.add_device(1, channel, vpd_pg80=b"", wwid=b"") for channel in range(4)]
    for channel in range(4):
        host.add_device(11, channel)
    assert having(host.paths(), "volume") == {names[channel] for channel in channels}


def test_megaraid_has_real_disks_among_its_volumes(host):
    host.add_scsi_host(1, "megaraid_sas")
    disks = [host.add_device(1, 2, "vendor ATA", "grow 900", vendor="ATA     ", wwid=b""),
             host.add_device(1, 3, "grow 4", vendor="IBM-ESXS"),
             host.add_device(1, 2, "grow 5", vendor="SEAGATE ", wwid="naa.6000c500" + "1" * 24)]
    volumes = {host.add_device(1, 2, vendor=vendor, model=model, wwid=wwid) for vendor, model, wwid
               in [("Intel", "RS3DC080", VOLUME_WWID), ("SMC", "SMC2108", b""),
                   ("DELL    ", "PERC H740P Mini ", "naa.5000000000000100"),
                   ("AVAGO   ", "SMC3108", "naa.5000000000000200"),
                   ("Lenovo  ", "RAID 930-8i-2GB ", "naa.5000000000000300")]}
    paths = host.paths()
    assert having(paths, "volume") == having(paths, "hides") == volumes
    assert not having(paths, "member")
    host.start().wait_for_metrics(
        lambda metrics: [metrics.get("grown_defects", disk) for disk in disks] == [900, 4, 5])
    asked = {int(reply.parent.name) for reply in host.root.glob("replies/*/*")}
    assert asked == {0, 1, 2}


def test_a_member_is_used_when_a_volume_of_its_controller_is(host):
    for number in 1, 11:
        host.add_scsi_host(number, "megaraid_sas")
    host.add_device(1, 2, sectors=1, wwid=VOLUME_WWID)
    host.add_device(1, 3, sectors=20, wwid=VOLUME_WWID)
    jbod = host.add_device(1, 0, sectors=300)
    host.add_device(1, 2, sectors=50000, vendor="ATA     ")
    host.add_device(11, 2, sectors=4000, wwid=VOLUME_WWID)
    paths = host.paths("", "1", "11", "12")
    assert [paths[device]["io"] for device in ("1", "11", "12", jbod)] == [42, 8000, 0, 600]


@pytest.mark.parametrize("driver, volumes, disks", [("aacraid", 0, 1), ("mpt3sas", 1, 0)])
def test_members_with_only_an_sg_node_are_read(host, driver, volumes, disks):
    host.add_scsi_host(1, driver)
    volume = host.add_device(1, volumes, sectors=7)
    jbod = host.add_device(1, disks, sectors=100)
    assert "/dev/sgN" in host.paths()[volume]["hides"]

    members = [host.add_device(1, disks, f"grow {count}", sd=False) for count in (3, 4)]
    paths = host.paths()
    assert having(paths, "member") == set(members) and not having(paths, "hides")
    assert [paths[device]["io"] for device in (*members, jbod)] == [14, 14, 200]
    host.start().wait_for_metrics(
        lambda metrics: [metrics.get("grown_defects", device) for device in members] == [3, 4])


@pytest.mark.parametrize("exposed, hides", [("0", True), ("1", False)])
def test_aacraid_can_give_members_sd_nodes(host, exposed, hides):
    host.add_scsi_host(1, "aacraid")
    write_files(host.root / "sys/module/aacraid/parameters", expose_physicals=exposed)
    volume = host.add_device(1, 0)
    host.add_device(1, 1)
    assert ("expose_physicals" in host.paths()[volume]["hides"]) == hides


@pytest.mark.parametrize("channel", [0, 1])
def test_mpi3mr_hides_the_members_of_its_volumes(host, channel):
    host.add_scsi_host(1, "mpi3mr")
    volume = host.add_device(1, channel, sas_address=b"")
    host.add_device(1, channel, sas_address="0x5000000000000021")
    host.add_device(1, channel, sas_address=b"", vendor="NVMe    ")
    paths = host.paths()
    assert having(paths, "volume") == having(paths, "hides") == {volume}
    assert "mpi3mr" in paths[volume]["hides"]
