"""Naming the head from the baseline, from pending blocks and from the drive's own counts."""
import re

import pytest

from harness.play import play

FARM_ONLY = "vendor SEAGATE; farm on; formats long-block; heads 16"
OLD_BAD_HEAD = "heads 16; grow 30 head=5; grow 1 head=9"
DAILY = "[daemon]\ninterval = 1d"


def named(metrics):
    return {rule: int(labels["head"]) for rule in metrics.alerts()
            for labels, _ in metrics.select("alert_head", rule=rule)}


def head_events(sandbox):
    return [event for event in sandbox.events() if event.get("rule") == "head"]


def stored_alert(sandbox, rule):
    return sandbox.states()[0]["alerts"][rule]


def test_a_head_that_failed_before_the_install_is_named_at_the_first_read(sandbox):
    metrics = play(sandbox, OLD_BAD_HEAD, "0").metrics
    assert named(metrics) == {"head": 5}
    assert "on head 5 of 16, and their age is unknown" in head_events(sandbox)[0]["text"]
    assert metrics.get("new_defects_total") == metrics.get("growth_per_day", window="1d") == 0


@pytest.mark.parametrize("life, history, stands", [
    ("", "89d", True), ("", "91d", False), ("at 80d grow 1 head=5", "160d", True),
    ("at 80d grow 1 head=6", "91d", False), ("at 1d fault host-error", "120d", True)])
def test_it_ends_after_the_usual_quiet(sandbox, life, history, stands):
    metrics = play(sandbox, f"{OLD_BAD_HEAD}; {life}", history, config=DAILY).metrics
    assert ("head" in metrics.alerts()) == stands
    assert len(head_events(sandbox)) == 2 - stands


@pytest.mark.parametrize("drive", ["", "vendor SEAGATE; farm on"])
def test_one_old_scratch_is_placed_but_not_taken_for_a_bad_head(sandbox, drive):
    metrics = play(sandbox, f"{drive}; heads 16; scratch 20000/5/17 900", "0").metrics
    assert metrics.alerts() == {"total": "critical"} and named(metrics) == {"total": 5}
    assert "(limit 200), all on head 5" in stored_alert(sandbox, "total")["evidence"]


def test_old_defects_on_every_head_name_none(sandbox):
    metrics = play(sandbox, "heads 16; grow 300", "0").metrics
    assert metrics.alerts() == {"total": "critical"} and named(metrics) == {}


def test_damage_in_one_zone_is_placed_by_the_rules_that_count_it(sandbox):
    metrics = play(sandbox, "heads 18; grow 3 head=1; "
                            "at 1h grow 60 head=11 from=120000 to=123000").metrics
    assert named(metrics) == {"growth": 11, "total": 11}
    assert "(limit 40), 60 of them on head 11" in stored_alert(sandbox, "total")["evidence"]


@pytest.mark.parametrize("others, head", [(9, 2), (10, None)])
def test_most_is_over_half(sandbox, others, head):
    metrics = play(sandbox, f"weaken 10 head=2; weaken {others} head=3", "0").metrics
    assert named(metrics).get("pending") == head


@pytest.mark.parametrize("others, head", [(5, 2), (6, None)])
def test_a_head_stays_named_until_its_share_is_below_40_percent(sandbox, others, head):
    life = f"weaken 10 head=2; at 1h weaken 10 head=3; at 1h weaken {others} head=4"
    assert named(play(sandbox, life).metrics).get("pending") == head


@pytest.mark.parametrize("drive", ["", "formats long-block", "commands none"])
def test_pending_blocks_alone_name_a_head(sandbox, drive):
    metrics = play(sandbox, f"{drive}; heads 16; every 3d from 1d weaken 2 head=7", "9d").metrics
    assert named(metrics) == {"head": 7, "pending": 7}


def test_pending_blocks_at_the_first_look_are_of_unknown_age_however_late_they_are_placed(sandbox):
    play(sandbox, "heads 16; weaken 100 head=7")
    assert stored_alert(sandbox, "head")["evidence"].endswith("their age is unknown")


@pytest.mark.parametrize("blocks, fires", [(3, False), (4, True)])
@pytest.mark.parametrize("mended", ["reassign", "heal"])
def test_a_pending_block_counts_once_also_after_it_is_mended(sandbox, mended, blocks, fires):
    life = [f"at {day}d pending {day * 50000}/7/{day * 300}; at {day}d6h {mended} 1"
            for day in range(1, blocks + 1)]
    metrics = play(sandbox, "; ".join(["heads 16", *life, "at 2d12h host reboot"]), "6d").metrics
    assert metrics.get("pending_defects") == 0
    assert ("head" in metrics.alerts()) == fires


def test_counts_by_head_alone_name_a_head(sandbox):
    metrics = play(sandbox, f"{FARM_ONLY}; every 4d from 1d grow 4 head=3; at 9d host reboot",
                   "40d").metrics
    assert named(metrics) == {"head": 3, "growth": 3, "total": 3}
    assert "reallocated sectors" in head_events(sandbox)[0]["text"]


@pytest.mark.parametrize("sectors, fires", [(115, False), (230, False), (231, True)])
def test_a_head_needs_more_sectors_than_two_flaws_could_hold(sandbox, sectors, fires):
    metrics = play(sandbox, f"{FARM_ONLY}; at 1h grow {sectors} head=3").metrics
    assert ("head" in metrics.alerts()) == fires and named(metrics)["growth"] == 3


def grown(by_head, when=""):
    return "; ".join(f"{when} grow {count} head={head}"
                     for head, count in enumerate(by_head) if count)


def blamed(metrics):
    return {int(head) for head, value in metrics.by("head", "head_failing").items() if value}


def farm_disk(by_head, when=""):
    return f"{FARM_ONLY}; heads {len(by_head)}; {grown(by_head, when)}"


NEARLY_ALL = [1, 0, 0, 440, 0, 1, 0, 0, 1, 0]
# The shape of a real ST16000NM013J's counts.
SPREAD_OUT = [1, 3, 2, 3, 0, 4, 0, 2, 3, 2, 1, 0, 2, 4, 2, 1]


@pytest.mark.parametrize("when", ["", "at 1h"])
@pytest.mark.parametrize("by_head, heads", [
    (NEARLY_ALL, {3}),
    ([0, 666, 0, 0, 0, 0], {1}),  # a real ST6000NM005B
    ([1, 0, 0, 115, 0, 1, 0, 0, 1, 0], set()),  # one large flaw
    (SPREAD_OUT, set()),
    ([60 * count for count in SPREAD_OUT], set()),
    ([10, 10, 10, 270], {3}),
    ([10, 10, 11, 270], set()),
    ([1, 300, 0, 1, 0, 300, 1, 0], {1, 5}),
    ([1, 300, 1, 300], set()),  # Half of the heads is wear.
    ([440], set()),  # There is no other head to compare with.
])
def test_counts_blame_heads_with_many_sectors_and_nearly_all(sandbox, when, by_head, heads):
    metrics = play(sandbox, farm_disk(by_head, when), "2h").metrics
    assert metrics.get("grown_defects") == sum(by_head)
    assert blamed(metrics) == heads


def test_a_sata_disk_is_blamed_by_its_counts_too(sandbox):
    play(sandbox, f"vendor ATA; farm on; heads 10; {grown(NEARLY_ALL)}", "0")
    assert "440 of 443 reallocated sectors are on head 3 of 10" in head_events(sandbox)[0]["text"]


@pytest.mark.parametrize("later, history, heads", [
    ("", "89d", {3}), ("", "115d", set()),  # FARM is read at every 24th poll.
    ("at 2d grow 200 head=6", "4d", {3}), ("at 2d grow 500 head=6", "4d", {3, 6}),
    (grown([100] * 10, "at 2d"), "4d", set())], ids=range(5))
def test_quiet_or_wear_clears_such_a_head_but_a_second_one_does_not(sandbox, later, history, heads):
    metrics = play(sandbox, f"{farm_disk(NEARLY_ALL)}; {later}", history, config=DAILY).metrics
    assert blamed(metrics) == heads


@pytest.mark.parametrize("head_flaws, heads", [(0, set()), (5, {3}), (6, set())])
def test_a_higher_limit_of_spots_asks_for_more_sectors(sandbox, head_flaws, heads):
    config = f"[alerts]\nhead_flaws = {head_flaws}"
    assert blamed(play(sandbox, farm_disk(NEARLY_ALL), "0", config=config).metrics) == heads


def test_the_entries_of_a_block_list_are_never_translated(sandbox):
    play(sandbox, f"{FARM_ONLY}; grow 20; at 1h grow 20")
    assert not [command for command in sandbox.commands() if command[3].startswith("1d")]


def test_a_format_wipes_the_evidence(sandbox):
    metrics = play(sandbox, f"{FARM_ONLY}; grow 500 head=3; at 1d format", "2d").metrics
    assert [event["event"] for event in head_events(sandbox)] == ["alert", "resolved"]
    assert metrics.alerts() == {}


def test_two_heads_that_fail_at_once_are_each_named_once(sandbox):
    metrics = play(sandbox, "heads 18; every 2d from 1d grow 6 head=2; "
                            "every 2d from 1d grow 6 head=11", "20d").metrics
    assert [event["head"] for event in head_events(sandbox)] == [2, 11]
    assert metrics.by("head", "head_failing") == {"2": 1, "11": 1}
    assert named(metrics)["head"] == 2


def test_the_onset_does_not_slide_with_the_window(sandbox):
    play(sandbox, "every 3d from 1d grow 1 head=2", "100d", config=DAILY)
    (raised,) = head_events(sandbox)
    (onset,) = re.findall(r"the first on ([\d-]+)", raised["text"])
    alert = stored_alert(sandbox, "head")
    assert alert["evidence"].endswith(f"where the damage began on {onset}")
    assert alert["onset"] == sandbox.events("growth")[0]["time"]


def test_an_alert_keeps_when_it_began_and_when_it_worsened(sandbox):
    play(sandbox, "grow 50; at 2d grow 200", "3d")
    warned, worsened = [event["time"] for event in sandbox.events("alert")
                        if event["rule"] == "total"]
    alert = stored_alert(sandbox, "total")
    assert (alert["since"], alert["worsened_at"]) == (warned, worsened)


def test_a_long_list_is_judged_at_once_when_it_changes_and_still_ages(sandbox):
    play(sandbox, "grow 2000; at 1d1h15m grow 20", "33d", config="[alerts]\ntotal_critical = 0")
    growth = sandbox.events("growth")[0]["time"]
    raised, ended = [event["time"] for event in sandbox.events() if event.get("rule") == "growth"]
    assert raised == growth and abs(ended - growth - 30 * 86400) <= 3600
