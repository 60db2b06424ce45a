"""Whether a member of an md array can be pulled, from a made-up sysfs and simulated disks."""
import json

import pytest

from .host import write_files
from .test_users import F, S, stack, users  # noqa: F401

# flake8: noqa: F811

NEAR_2, FAR_2 = 0x102, 0x201
CHECKED = {"mismatch_cnt": 8192, "last_sync_action": "check", "sync_min": 0}
# The first member is the disk that is asked about.
ARRAYS = [
    ("raid1", [S, S], {}, "last_copy"), ("raid1", [S, S, S], {}, "redundant"),
    ("raid1", [S, F], {}, "needed"), ("raid1", [S, "spare"], {}, "needed"),
    ("raid1", [F, S], {}, "unused"), ("raid1", ["spare", S], {}, "unused"),
    ("raid1", [S, "in_sync,write_mostly"], {}, "last_copy"),
    ("raid1", ["in_sync,want_replacement", S], {}, "last_copy"),
    ("raid1", [S, S], {"sync_action": "check"}, "last_copy"),
    ("raid1", [S, S], {"sync_action": "resync", "resync_start": 4096}, "unknown"),
    ("raid1", [F, S], {"array_state": "broken"}, "needed"),
    ("raid1", [S, S], CHECKED, "last_copy"),
    ("raid0", [S, S], {}, "needed"), ("linear", [S, S], {}, "needed"),
    ("raid5", [S, S, S], {}, "last_copy"), ("raid5", [S, F, S], {}, "needed"),
    ("raid5", [F, F, S], {}, "needed"),
    ("raid6", ["journal", S, S, S], {}, "unknown"),
    ("raid5", [S, S, S], {"raid_disks": "4 (3)"}, "unknown"),
    ("raid5", [S, S, S], CHECKED, "unknown"),
    ("raid5", [S, S, S], {**CHECKED, "last_sync_action": "repair"}, "last_copy"),
    ("raid5", [S, S, S], {**CHECKED, "last_sync_action": "repair", "sync_min": 64}, "unknown"),
    ("raid6", [S, S, S, S], {}, "redundant"), ("raid6", [S, S, F, S], {}, "last_copy"),
    ("raid6", [S, F, F, S], {}, "needed"), ("raid6", [S, S, S, S], CHECKED, "unknown"),
    ("raid10", [S, S, F, S], {"layout": NEAR_2}, "last_copy"),
    ("raid10", [S, F, S, S], {"layout": NEAR_2}, "needed"),
    ("raid10", [S, S, S, F], {"layout": FAR_2}, "needed"),
    ("raid10", [S, S, F, S], {"layout": FAR_2}, "last_copy"),
    ("raid10", [F, S, S, S], {"layout": NEAR_2, "array_state": "broken"}, "needed"),
    ("raid10", [S, S, S, S], {}, "unknown"),
    ("", [S, S], {"array_state": "inactive"}, "unknown")]


def safety(disks):
    return [disks[name]["safe_to_pull"] for name in sorted(disks)]


def test_each_level_of_md_knows_what_it_can_lose(stack):
    disks = [stack.disk() for _ in range(4)]
    for number, (level, states, attributes, _) in enumerate(ARRAYS):
        members = {stack.partition(disk, number + 1): state for disk, state in zip(disks, states)}
        stack.array(f"md{number}", level, members, **attributes)
    assert users(stack.run()["sda"]) == {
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


@pytest.mark.parametrize("partner, safe, words", [
    ("grow 3", True, "`mdadm /dev/md0 --replace /dev/sda`"),
    ("fault host-error", False, "because sdb cannot be read"),
    ("weaken 1", False, "`echo repair > /sys/block/md0/md/sync_action`"),
    ("fault formatting", False, "sdb is being erased"),
    ("self-test long failed", False, "sdb has had a read error or a failed self-test"),
    ("pending-page off; scan-page off", None, "sdb does not report"),
    ("power standby", None, "sdb has not been read in full lately")])
def test_a_member_that_md_trusts_is_a_copy_only_if_defectd_finds_it_sound(stack, partner, safe,
                                                                          words):
    stack.array("md0", "raid1", {stack.disk(): S, stack.disk(*partner.split("; ")): S})
    disks = stack.run()
    assert disks["sda"]["safe_to_pull"] is safe and words in disks["sda"]["pull_advice"]
    assert disks["sdb"]["safe_to_pull"] is True


@pytest.mark.parametrize("level, troubles, reliance", [
    ("raid6", ["fault host-error"], "last_copy"),
    ("raid6", ["fault host-error", "weaken 1"], "needed"),
    ("raid6", ["fault host-error", "self-test long failed"], "unknown"),
    ("raid10", ["grow 1", "fault host-error"], "last_copy"),
    ("raid10", ["fault host-error"], "needed")])
def test_the_margin_counts_what_md_and_defectd_know_together(stack, level, troubles, reliance):
    members = [stack.disk(), *map(stack.disk, troubles)]
    members += [stack.disk() for _ in range(4 - len(members))]
    stack.array("md0", level, dict.fromkeys(members, S), layout=NEAR_2)
    assert users(stack.run()["sda"]) == {("md", "md0"): reliance}


def test_a_member_that_md_dropped_and_one_that_defectd_distrusts_add_up(stack):
    members = {stack.disk(): S, stack.disk(): F, stack.disk("weaken 1"): S, stack.disk(): S}
    stack.array("md0", "raid6", members)
    assert safety(stack.run()) == [False, True, True, False]


def test_a_member_that_was_unplugged_is_no_copy_whatever_md_shows(stack):
    disks = [stack.disk() for _ in range(4)]
    stack.array("md0", "raid1", {disks[0]: S, "sdx": S})
    stack.array("md1", "raid1", {disks[1]: S, stack.mapped("empty", "mpath-3"): S})
    dangling = stack.mapped("secret", "CRYPT-LUKS2-1-secret")
    (stack.folder(dangling) / "slaves").mkdir()
    (stack.folder(dangling) / "slaves/sdy").symlink_to("../../sdy")
    stack.array("md2", "raid1", {disks[2]: S, dangling: S})
    stack.array("md3", "raid1", {disks[3]: S, stack.holder("nvme0n1"): S})
    found = stack.run()
    assert safety(found) == [False, False, False, None]
    assert "sdy is gone" in found["sdc"]["pull_advice"]
    assert "nvme0n1 is a device that defectd does not read" in found["sdd"]["pull_advice"]


@pytest.mark.parametrize("lower, trouble, safe", [
    ("raid0", "grow 1", True), ("raid0", "fault host-error", False),
    ("raid1", "fault host-error", True), ("raid0", "self-test long failed", None)])
def test_an_array_within_an_array_is_a_copy_as_far_as_its_own_members_are(stack, lower, trouble,
                                                                          safe):
    disk = stack.disk()
    inner = stack.array("md1", lower, {stack.disk(): S, stack.disk(trouble): S})
    stack.array("md0", "raid1", {disk: S, inner: S})
    assert stack.run()[disk]["safe_to_pull"] is safe


@pytest.mark.parametrize("slots, safe", [(3, None), (2, True)])
def test_a_loose_member_of_a_degraded_array_may_have_the_newer_data(stack, slots, safe):
    disk = stack.disk()
    stack.probe(disk, TYPE="linux_raid_member", LABEL="host:0", UUID="1-2")
    stack.array("md0", "raid1", {stack.disk(): S, stack.disk(): S}, raid_disks=slots, uuid="1-2")
    found = stack.run()[disk]
    assert found["safe_to_pull"] is safe
    assert ("`mdadm --examine /dev/sda`" in found["pull_advice"]) == (safe is None)


def test_both_ends_of_a_running_replacement_say_so(stack):
    source, other, target = stack.disk(), stack.disk(), stack.disk()
    stack.array("md0", "raid1", {source: "in_sync,want_replacement", other: S,
                                 target: "spare,replacement"}, raid_disks=2, sync_action="recover")
    write_files(stack.folder("md0") / f"md/dev-{target}", slot=0)
    disks = stack.run()
    assert safety(disks) == [False, True, False]
    assert "still copying it to its replacement" in disks[source]["pull_advice"]
    assert "still copying another member onto it" in disks[target]["pull_advice"]


ASKERS = {
    "show": lambda stack, name: json.loads(stack.ctl("show", name, "--json").stdout)["pull_advice"],
    "status": lambda stack, name: stack.ctl("--json").stdout.partition(name)[2].partition(
        '"pull_advice"')[2].partition("\n")[0],
    "api": lambda stack, name: stack.daemon.api(f"/{name}?fresh=1")["pull_advice"],
    "page": lambda stack, name: stack.daemon.get(f"/disks/{name}")}


@pytest.mark.parametrize("view", ASKERS)
def test_an_answer_to_pull_by_is_from_a_fresh_look(stack, view):
    stack.array("md0", "raid1", {stack.disk(): S, stack.disk(): S})
    name = stack.run()["sda"]["id"]
    for statement, words in [("weaken 1", "sdb has unreadable blocks"),
                             ("heal 1", "This disk can be pulled"),
                             ("fault host-error", "sdb cannot be read"),
                             ("clear", "This disk can be pulled")]:
        stack.apply(1, statement)
        assert words in ASKERS[view](stack, name)
    write_files(stack.folder("md0") / "md/dev-sdb", state=F)
    assert "no redundancy left" in ASKERS[view](stack, name)


def test_wrong_parity_is_remembered_until_it_is_mended(stack):
    stack.array("md0", "raid5", {stack.disk(): S for _ in range(3)}, uuid="1-2", **CHECKED)
    name = stack.run()["sda"]["id"]

    def safe_after(**attributes):
        write_files(stack.folder("md0") / "md", **attributes)
        return stack.daemon.api(f"/{name}?fresh=1")["safe_to_pull"]

    assert safe_after(mismatch_cnt=0, sync_action="check") is None
    assert safe_after(sync_action="idle", sync_min=64) is None
    write_files(stack.folder("md0") / "md", sync_min=0, last_sync_action="none")
    stack.daemon.stop()
    assert stack.run()["sda"]["safe_to_pull"] is None
    assert safe_after(last_sync_action="resync") is None
    assert safe_after(last_sync_action="repair", mismatch_cnt=8) is True
    assert safe_after(last_sync_action="none", mismatch_cnt=0) is True
    # A complete check without mismatches proves the parity right. The clean rest of an interrupted
    # check does not.
    assert [safe_after(**CHECKED), safe_after(mismatch_cnt=0)] == [None, True]
    assert [safe_after(mismatch_cnt=8, sync_min=64), safe_after(mismatch_cnt=0, sync_min=0)] == [
        None, None]


def test_a_member_that_md_has_dropped_is_not_to_be_repaired_in_place(stack):
    stack.array("md0", "raid1", {stack.disk("weaken 1"): F, stack.disk(): S})
    assert "md0 has dropped this disk" in stack.run()["sda"]["advice"]
