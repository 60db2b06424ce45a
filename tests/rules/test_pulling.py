"""Whether a disk can be pulled, and which member of an array goes first."""
import html
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_for
from harness.play import wakes, without_verdicts

HOSTILE = r'"<b>\x22 $(x)\x0a\x1b[2J"'


def shelf(sandbox, *disks, history="1h", config=None):
    lines = [f"disk sd{chr(ord('a') + number)}; slot {number}; {disk}"
             for number, disk in enumerate(disks)]
    scenario = "\n".join([f"history {history}", *lines]).replace("; ", "\n")
    daemon = sandbox.start(scenario, "--interval", "1h", config=config)
    wait_for(lambda: all(disk["polls"] for disk in daemon.api()["disks"]), "polls")
    return daemon, {disk["device"]: disk for disk in daemon.api()["disks"]}


@pytest.mark.parametrize("user, safe, words", [
    ("md md0 redundant", True, "This disk can be pulled from md0."),
    ("md md0 last-copy", True,
     "This disk can be pulled from md0, but the array could then not survive the loss of another"),
    ("md md0 unused", True, "This disk is not in use in md0."),
    ("md md0 needed", False, "no redundancy left in md0"),
    ("mount /srv needed", False, "This disk alone holds /srv: copy the data before you pull it."),
    ("zfs tank", None, "The redundancy of ZFS pool tank is unknown")])
def test_every_view_gives_the_same_advice(sandbox, user, safe, words):
    daemon, disks = shelf(sandbox, f"used-by {user}; grow 500")
    assert disks["sda"]["safe_to_pull"] is safe and words in disks["sda"]["pull_advice"]
    assert disks["sda"]["advice"] == f"Replace the disk now. {disks['sda']['pull_advice']}"
    assert words in daemon.log and words in daemon.get(f"/disks/{disks['sda']['id']}")
    assert daemon.metrics().get("disk_safe_to_pull", "sda") == safe
    assert ("Not safe to pull yet" in daemon.get("/")) == (safe is False)


def test_an_array_that_could_spare_it_is_not_mentioned_while_another_needs_it(sandbox):
    _, disks = shelf(sandbox, "used-by md md0 redundant; used-by md md1 needed; grow 500")
    assert "md1" in disks["sda"]["pull_advice"] and "md0" not in disks["sda"]["pull_advice"]


@pytest.mark.parametrize("user", ["md md0 last-copy", "zfs tank"])
def test_of_two_failing_members_the_worse_goes_first(sandbox, user):
    _, disks = shelf(sandbox, f"used-by {user}; grow 50", f"used-by {user}; grow 500",
                     f"used-by {user}", "used-by md md9 last-copy; grow 900")
    assert "sdb (slot 1) also has an alert. Replace sdb first" in disks["sda"]["advice"]
    assert "sda (slot 0) also has an alert. Replace this disk first" in disks["sdb"]["advice"]
    assert "Replace sdb first" in disks["sdc"]["pull_advice"] and disks["sdc"]["advice"] is None
    assert "first" not in disks["sdd"]["advice"]
    assert disks["sda"]["safe_to_pull"] is False and disks["sdb"]["safe_to_pull"] is not False


def test_equals_do_not_both_wait_for_the_other(sandbox):
    _, disks = shelf(sandbox, *["used-by md md0 redundant; grow 50"] * 3)
    assert sorted(disk["safe_to_pull"] for disk in disks.values()) == [False, False, True]
    (first,) = [name for name, disk in disks.items() if disk["safe_to_pull"]]
    for name, disk in disks.items():
        assert f"replace {'this disk' if name == first else first} first" in disk["advice"]


def test_other_members_with_alerts_are_named_or_else_counted(sandbox):
    _, disks = shelf(sandbox, *(f"used-by md md0 redundant; grow {defects}"
                                for defects in (50, 60, 70, 80, 500)))
    assert disks["sda"]["pull_advice"].startswith("In md0, sde (slot 4), ")
    assert "also have alerts. 1 more disk " in disks["sda"]["pull_advice"]
    assert disks["sda"]["pull_advice"].count("(slot ") == 3


def test_a_member_that_its_array_has_dropped_goes_before_a_worse_one(sandbox):
    _, disks = shelf(sandbox, "used-by md md0 needed; grow 500", "used-by md md0 unused; grow 50")
    assert "replace sdb first" in disks["sda"]["advice"] and disks["sdb"]["safe_to_pull"] is True


def test_disks_in_different_arrays_of_one_group_are_no_partners(sandbox):
    _, disks = shelf(sandbox, *(f"used-by md md{n} last-copy; used-by lvm vg indirect; grow 50"
                                for n in (0, 1)))
    assert [disk["safe_to_pull"] for disk in disks.values()] == [True, True]


def test_a_disk_that_is_gone_keeps_its_users_across_a_restart_and_holds_back_its_pool(sandbox):
    _, disks = shelf(sandbox, "used-by zfs tank; grow 50",
                     "used-by zfs tank; serial GONE; grow 900; at 2h unplug; at 3h host start",
                     history="4h")
    assert "the disk GONE is gone" in disks["sda"]["advice"]
    assert disks["sdb"]["used_by"] == [{"kind": "zfs", "name": "tank", "reliance": None}]
    assert disks["sdb"]["pull_advice"] is disks["sdb"]["safe_to_pull"] is None


@pytest.mark.parametrize("state, warnings", [("grow 50", 1), ("grow 1", 0)])
def test_the_journal_tells_once_when_a_failing_disk_becomes_needed(sandbox, state, warnings):
    daemon, _ = shelf(sandbox, f"used-by md md0 last-copy; {state}; at 2h used-by md md0 needed; "
                               "at 3h host start; at 4h used-by mount /srv indirect", history="5h")
    assert without_verdicts(daemon.log).count("no longer safe to pull") == warnings
    assert sum("no longer safe" in event["text"] for event in sandbox.events("verdict")) == warnings
    assert without_verdicts(daemon.log).count("copy the data before you pull it") == warnings


def test_a_name_stays_text_everywhere(sandbox):
    script = sandbox.write("alert", f'#!/bin/sh\nprintenv DEFECTD_USED_BY >{sandbox.path}/told\n')
    script.chmod(0o755)
    daemon, disks = shelf(sandbox, f"used-by btrfs {HOSTILE}; used-by md md0; grow 50",
                          history="0s", config=f"[alerts]\ncommand = {script}")
    name = r'<b>" $(x)\x0a\x1b[2J'
    assert daemon.metrics().by("name", "disk_used_by", kind="btrfs") == {name: 1}
    for page in "/", f"/disks/{disks['sda']['id']}":
        assert name in html.unescape(daemon.get(page)) and '<b>" ' not in daemon.get(page)
    told = sandbox.path / "told"
    wait_for(lambda: told.exists() and told.read_text(), "the alert command")
    assert told.read_text().split() == ["md:md0", "btrfs:" + name.replace(" ", r"\x20")]
    assert "\x1b" not in daemon.log


@pytest.mark.parametrize("trouble, words", [
    ("fault timeout", "sdb (slot 1) cannot be read"), ("unplug", "sdb (slot 1) is gone"),
    ("weaken 2", "sdb (slot 1) has unreadable blocks")])
def test_a_failing_disk_is_not_pulled_from_a_mirror_whose_other_half_fails(sandbox, trouble, words):
    daemon, disks = shelf(sandbox, "used-by md md0 last-copy; grow 300",
                          f"used-by md md0 last-copy; at 1d {trouble}", history="3d")
    assert disks["sda"]["safe_to_pull"] is False and words in disks["sda"]["advice"]
    assert "this disk first" not in disks["sda"]["advice"] + (disks["sdb"]["advice"] or "")
    assert "replace sda first" not in (disks["sdb"]["advice"] or "").lower()
    assert without_verdicts(daemon.log).count("no longer safe to pull") == 1


def test_one_failed_poll_of_the_other_half_is_no_news(sandbox):
    daemon, disks = shelf(sandbox, "used-by md md0 last-copy; grow 300",
                          "used-by md md0 last-copy; at 1d fault timeout count=1", history="2d")
    assert disks["sda"]["safe_to_pull"] is True and "no longer safe" not in daemon.log


def test_a_look_does_not_count_on_a_member_that_hangs_and_holds_up_no_other_page(sandbox):
    daemon, disks = shelf(sandbox, "used-by md md0 last-copy", "used-by md md0 last-copy; "
                          "at +2s hang; at +2s slot 7")
    wait_for(lambda: "7" in [disk["slot"] for disk in daemon.api()["disks"]], "the hang")
    with ThreadPoolExecutor() as pool:
        looking = pool.submit(daemon.api, f"/{disks['sda']['id']}?fresh=1")
        wait_for(lambda: daemon.api(f"/{disks['sda']['id']}")["polls"] > disks["sda"]["polls"])
        assert "No disk" in daemon.get("/") and not looking.done()
        assert looking.result()["safe_to_pull"] is None


def test_a_look_wakes_no_disk(sandbox):
    daemon, disks = shelf(sandbox, "used-by md md0 last-copy",
                          "used-by md md0 last-copy; log {log}; at 30m power standby")
    assert daemon.api(f"/{disks['sda']['id']}?fresh=1")["safe_to_pull"] is True
    assert daemon.api(f"/{disks['sdb']['id']}")["polls"] > disks["sdb"]["polls"]
    assert wakes(sandbox) == []


@pytest.mark.parametrize("name", ["my pool", "a'; touch x; '", "$(touch x)", "-f", "a`touch x`b"])
def test_a_command_is_safe_to_paste(sandbox, name):
    _, disks = shelf(sandbox, 'used-by zfs "' + name.replace(";", r"\x3b") + '"')
    command = re.search(r"run `(zpool offline .*)`, and", disks["sda"]["pull_advice"])[1]
    result = subprocess.run(["sh", "-c", f'zpool() {{ printf "%s\\n" "$@"; }}; {command}'],
                            cwd=sandbox.path, capture_output=True, text=True, check=True)
    assert result.stdout.splitlines() == ["offline", *["--"] * (name == "-f"), name, "sda"]
    assert not (sandbox.path / "x").exists()


MIRROR, POOL = "used-by md md0 last-copy", "used-by zfs tank"


@pytest.mark.parametrize("trouble, words", [
    ("weaken 5", "Repair that disk first with `zpool scrub tank`"),
    ("uncorrected-reads 1", "for 30 days after an error"),
    ("fault host-error", "Replace that disk first"),
    ("unplug", "Before you pull this disk, bring that one back")])
def test_a_pool_is_not_asked_to_let_go_of_what_may_be_its_last_good_copy(sandbox, trouble, words):
    _, disks = shelf(sandbox, f"{POOL}; grow 300", f"{POOL}; at 1d {trouble}", history="2d")
    assert disks["sda"]["safe_to_pull"] is False and words in disks["sda"]["advice"]
    assert "zpool offline" not in disks["sda"]["advice"] and disks["sdb"]["safe_to_pull"] is None
    assert "no longer safe" in [event for event in sandbox.events("verdict")
                                if event["action"] == "replace"][-1]["text"]


def test_a_member_that_was_erased_is_no_copy_until_md_has_rebuilt_it(sandbox):
    erased = f"{MIRROR}; grow 3; at 1d fault formatting; at 2d format; at 2d clear"
    erased += "; at 3d host start"
    daemon, disks = shelf(sandbox, MIRROR, erased, history="4d")
    assert disks["sda"]["safe_to_pull"] is False and "erased" in disks["sda"]["pull_advice"]
    daemon.stop()
    _, disks = shelf(sandbox, MIRROR, f"used-by md md0 unused; at 30m {MIRROR}")
    assert disks["sda"]["safe_to_pull"] is True


@pytest.mark.parametrize("one, other", [
    ("weaken 2", "fault host-error"), ("fault host-error", "fault host-error"),
    ("weaken 150", "weaken 500")])
def test_two_members_that_both_fail_do_not_each_wait_for_the_other(sandbox, one, other):
    _, disks = shelf(sandbox, f"{MIRROR}; at 1d {one}", f"{MIRROR}; at 2d {other}", history="3d")
    for disk in disks.values():
        assert disk["safe_to_pull"] is False and "without pulling either" in disk["advice"]
        assert "disk first" not in disk["advice"] and "echo repair" not in disk["advice"]
    for state in sandbox.states():
        last = [event for event in state["events"] if event["event"] == "verdict"][-1]
        assert "can be pulled" not in last["advice"]


def test_a_member_that_should_be_replaced_is_not_to_be_repaired_for_anothers_sake(sandbox):
    _, disks = shelf(sandbox, f"{MIRROR}; grow 50", f"{MIRROR}; weaken 5; exception 32/00")
    assert "Replace that disk first" in disks["sda"]["advice"]
    assert "repair" not in disks["sda"]["advice"] and disks["sdb"]["safe_to_pull"] is True


@pytest.mark.parametrize("trouble, words", [("uncorrected-reads 1", "no longer safe"),
                                            ("suspended on", "no longer known to be safe")])
def test_the_advice_that_a_disk_can_be_pulled_is_withdrawn(sandbox, trouble, words):
    shelf(sandbox, f"{MIRROR}; grow 300", f"{MIRROR}; at 1d {trouble}", history="3d")
    first, second = [event for event in sandbox.events("verdict") if event["action"] == "replace"]
    assert "can be pulled" in first["advice"] and words in second["text"]
    assert first["headline"] == "many defects, replace now"
    assert second["headline"] == "many defects, replace now, but do not pull it yet"


@pytest.mark.parametrize("other", ["self-test-page off; exception 0b/03", "exception 5d/10",
                                   "elements on; element 2 health=65"])
def test_a_member_that_warns_of_itself_is_no_proved_copy(sandbox, other):
    _, disks = shelf(sandbox, f"{MIRROR}; grow 300", f"{MIRROR}; {other}")
    assert [disks[name]["safe_to_pull"] for name in ("sda", "sdb")] == [False, True]


@pytest.mark.parametrize("user, other", [
    (POOL, "at 1d fault host-error; at 1d10m clear"), (MIRROR, "at 1d fault busy; at 1d10m clear"),
    (MIRROR, "at 1d fault medium-error on=log; at 1d10m clear"),
    (MIRROR, "vendor ATA; workload on")])
def test_a_doubt_that_passes_withdraws_nothing(sandbox, user, other):
    shelf(sandbox, f"{user}; grow 300", f"{user}; {other}", history="3d")
    assert [event["action"] for event in sandbox.events("verdict")] == ["replace"]


def test_a_dead_member_of_a_pool_need_not_wait_for_a_weak_one(sandbox):
    _, disks = shelf(sandbox, f"{POOL}; weaken 200", f"{POOL}; at 1d fault host-error",
                     history="2d")
    assert "Replace that disk first" in disks["sda"]["advice"]
    assert "zpool offline" in disks["sdb"]["advice"] and "Do not" not in disks["sdb"]["advice"]


def test_the_better_member_is_to_stay_while_the_worse_waits_for_its_repair(sandbox):
    _, disks = shelf(sandbox, f"{MIRROR}; grow 300", f"{MIRROR}; weaken 1")
    assert "Repair that disk first" in disks["sda"]["advice"]
    assert "Keep this disk in" in disks["sdb"]["pull_advice"]
    assert "This disk can be pulled" not in disks["sdb"]["pull_advice"]


@pytest.mark.parametrize("mount, words", [("[SWAP]", "run swapoff"),
                                          ("/srv/[SWAP]", "copy the data")])
def test_only_swap_itself_may_be_left_without_a_copy(sandbox, mount, words):
    _, disks = shelf(sandbox, f'used-by mount "{mount}" needed')
    assert disks["sda"]["pull_advice"].endswith(f": {words} before you pull it.")


def test_a_name_with_backquotes_is_not_shown_as_a_command(sandbox):
    daemon, disks = shelf(sandbox, 'used-by mount "/x `reboot` y" needed; grow 300')
    assert r"/x \x60reboot\x60 y" in disks["sda"]["advice"]
    assert ">reboot</code>" not in daemon.get(f"/disks/{disks['sda']['id']}")
