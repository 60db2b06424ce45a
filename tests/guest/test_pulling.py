"""Pulls the disks that defectd calls safe to pull, and compares the data.

DEFECTD_STACKS=100 builds that many random stacks, and runs every variant of the other tests.
"""

import json
import os
from collections import Counter
from random import Random

import pytest

from . import random_stacks
from .judge import Judge
from .machine import wait_for
from .stack import MKFS, Stack, prepare_guest, restore_guest

MANY = int(os.environ.get("DEFECTD_STACKS", 0))
# Its RAID 10 crashes Linux 6.1 during the first resync, before defectd is started.
CRASHES_KERNEL = 57
USUAL_SEEDS = [0, 7, 8]  # In each of these three, an earlier release lost data.
SEEDS = [seed for seed in range(MANY + 1) if seed != CRASHES_KERNEL][:MANY] or USUAL_SEEDS


def variants(name, usual, *others):
    """The others run only with DEFECTD_STACKS, since each takes some seconds."""
    return pytest.mark.parametrize(name, [usual, *(others if MANY else ())])


@pytest.fixture(scope="module")
def counts(booted, request):
    prepare_guest(booted)
    counts = Counter({"pulls that lost data": 0})
    yield counts
    restore_guest(booted)
    with request.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print("", *(f"{count:6} {name}" for name, count in sorted(counts.items())), sep="\n")


@pytest.fixture
def stack(counts, machine, new_disk, service):
    stack = Stack(machine, new_disk)
    yield stack
    print(*stack.story, sep="\n")
    # The service's mount namespace may hold a copy of the stack's mounts.
    service.control("stop")
    stack.dismantle()


@pytest.fixture
def judge(stack, service, counts):
    return Judge(stack, service, counts)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_stack(stack, judge, seed):
    random = Random(seed)
    random_stacks.build(stack, random)
    judge.start_defectd()
    judge.play(random)


def serve(judge, *members, level="1", **options):
    """Makes an array with a file system, fills it, and starts defectd."""
    stack = judge.stack
    array = stack.array(level, members, **options)
    stack.fill(stack.mount([array]))
    stack.write_first_data()
    judge.start_defectd()
    return array


def assert_that_pulling_loses_data(stack, disk):
    """Shows that the case is as dangerous as its test supposes."""
    stack.unplug(disk)
    assert " is lost: " in stack.verify()


@variants("fault", "kill", "set_offline", "unplug", "unplug under LUKS", "unplug under multipath")
def test_a_partner_that_md_still_counts_is_no_copy(stack, judge, fault):
    fault, _, layer = fault.partition(" under ")
    ours, partner = disks = stack.add_disks(2, paths=2 if layer == "multipath" else 1)
    wrap = {"LUKS": stack.encrypt, "multipath": stack.multipath, "": lambda disk: disk}[layer]
    mirror = serve(judge, *map(wrap, disks))
    assert judge.ask(ours)["safe_to_pull"] is True

    getattr(stack, fault)(partner)
    assert judge.ask(ours)["safe_to_pull"] is False
    assert stack.run(f"cat {mirror.sysfs}/degraded") == "0\n"
    assert_that_pulling_loses_data(stack, ours)


@variants("level, count, layout", ("1", 2, ""), ("10", 4, "n2"), ("5", 3, ""))
def test_a_broken_array_needs_every_member(stack, judge, level, count, layout):
    array = serve(judge, *stack.add_disks(count), level=level, layout=layout)
    stack.break_array(array)
    for disk in stack.disks:
        if disk.plugs:
            assert judge.ask(disk)["safe_to_pull"] is False, stack.md_state()
    assert stack.verify() == ""


@variants("form", "unmounted", "mounted elsewhere", "closed LUKS", "raw", "inactive LVM", "journal")
def test_another_partition_leaves_the_answer_unknown(stack, judge, form):
    [member], [other] = stack.add_partitioned_disks(1, 2)
    [ours], [partner] = member.disks, stack.add_disks(1)
    if form == "journal":
        stack.run(f"mke2fs -qF -b 1024 -O journal_dev {other.path}")
        stack.fill(stack.mount(stack.add_disks(1), f"{MKFS} -J device={other.path}"))
    else:
        random_stacks.add_lone_volume(stack, other, form)
    serve(judge, member, partner)

    answer = judge.ask(ours)
    assert answer["safe_to_pull"] is None
    name = "LVM group" if form == "inactive LVM" else other.path.removeprefix("/dev/")
    assert name in answer["pull_advice"]
    assert judge.ask(partner)["safe_to_pull"] is True
    stack.needs_rescue = form == "journal"  # The file system misses it when it is next mounted.
    assert_that_pulling_loses_data(stack, ours)


@variants("kind", (), random_stacks.SATA)
def test_a_worn_disk_stays_until_its_partner_is_repaired(stack, judge, kind):
    [worn], [partner] = stack.add_disks(1, *kind, "grow 300"), stack.add_disks(1, *kind)
    mirror = serve(judge, worn, partner)
    stack.spoil(partner, partner.data_blocks[::500])
    answer = judge.ask(worn)
    assert (answer["status"], answer["safe_to_pull"]) == ("critical", False)
    assert "--replace" in answer["advice"]

    stack.scrub(mirror, "repair")
    assert not partner.bay.unreadable
    assert judge.pull_if_allowed(worn)


def test_a_loose_member_may_have_the_newer_data(stack, judge):
    newer, stale = stack.add_disks(2)
    stack.start_from_stale_member(serve(judge, newer, stale), stale)
    assert judge.ask(newer)["safe_to_pull"] is None
    assert_that_pulling_loses_data(stack, newer)


@variants("level, count, sequel", ("5", 3, "restart"), ("4", 3, "check"), ("6", 4, "restart"),
          ("5", 3, "repair"))
def test_wrong_parity_leaves_the_answer_unknown_until_a_repair(stack, judge, level, count, sequel):
    ours, *others = stack.add_disks(count)
    array = serve(judge, ours, *others, level=level)
    stack.corrupt_parity(array)
    assert judge.ask(ours)["safe_to_pull"] is None
    if sequel == "repair":
        stack.scrub(array, "repair")
        assert judge.pull_if_allowed(ours)
        return

    if sequel == "restart":
        stack.restart()
    else:
        stack.pause(array)
        stack.scrub(array, "check")
    wait_for(lambda: stack.machine.run(f"cat {array.sysfs}/mismatch_cnt") == "0\n", "md to forget")
    assert judge.ask(ours)["safe_to_pull"] is None
    assert_that_pulling_loses_data(stack, ours)


@variants("view", "defectctl", "API")
def test_a_fault_of_this_instant_counts(stack, judge, view):
    def is_safe():
        if view == "API":
            return judge.ask(ours)["safe_to_pull"]
        return json.loads(stack.run(f"defectctl show {ours.id} --json"))["safe_to_pull"]

    ours, partner = stack.add_disks(2)
    mirror = serve(judge, ours, partner)
    assert is_safe() is True
    stack.spoil(partner, partner.data_blocks[:1])
    assert is_safe() is False
    stack.write()
    assert is_safe() is True
    stack.run(f"echo faulty >{mirror.sysfs}/dev-{partner.path.removeprefix('/dev/')}/state")
    assert is_safe() is False


@variants("level, count", ("1", 2), ("5", 3))
def test_both_ends_of_a_replacement_say_that_a_copy_is_running(stack, judge, level, count):
    source, *others, target = stack.add_disks(count + 1)
    array = serve(judge, source, *others, level=level, spares=[target])
    stack.start_replacing(array, source, target)
    for disk, words in (source, "it to its replacement"), (target, "another member onto it"):
        answer = judge.ask(disk)
        assert answer["safe_to_pull"] is False
        assert f"is still copying {words}" in answer["pull_advice"]

    stack.resume(array)
    assert judge.pull_if_allowed(source)
    assert judge.pull_if_allowed(others[0])
    assert judge.ask(target)["safe_to_pull"] is False


@variants("profile", "raid0", "single", "raid1")
def test_btrfs_needs_a_disk_unless_it_has_copies(stack, judge, profile):
    disks = stack.add_disks(2, size_kb=128 * 1024)
    stack.fill(stack.mount(disks, f"mkfs.btrfs -qK -m raid1 -d {profile}"), size_kb=1024)
    stack.write_first_data()
    stack.run("sync")  # sysfs counts the data only once btrfs has committed it.
    judge.start_defectd()
    holder = max(disks, key=lambda disk: len(disk.data_blocks))
    if profile == "raid1":
        assert judge.ask(holder)["safe_to_pull"] is None
        stack.unplug(holder)
        assert stack.verify() == ""
        [last] = set(disks) - {holder}
        assert judge.ask(last)["safe_to_pull"] is not True
    else:
        assert judge.ask(holder)["safe_to_pull"] is False
        assert_that_pulling_loses_data(stack, holder)
