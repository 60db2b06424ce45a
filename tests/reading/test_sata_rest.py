"""A SATA disk is not woken, kept awake or asked much."""
import pytest

from harness import DAY
from harness.play import play, wakes

HOUR = 3600
UNTOLD = ["misplaced", "none", "refused"]


def sata(sandbox, statements, history="1d", **options):
    return play(sandbox, f"vendor ATA; {statements}", history, **options).metrics


def reads(sandbox):
    """Returns the times at which the disk got any command but CHECK POWER MODE."""
    return sorted({when for when, _, _, block, *_ in sandbox.commands() if block[28:30] != "e5"})


@pytest.mark.parametrize("registers", ["descriptor", "fixed", *UNTOLD])
@pytest.mark.parametrize("power", ["standby", "standby-y"])
def test_a_sleeping_disk_is_not_woken(sandbox, registers, power):
    metrics = sata(sandbox, f"registers {registers}; power {power}; every 5h host start")
    assert reads(sandbox) == [] and metrics.state() == "standby"
    assert metrics.by("activity", "disk_activity") == (
        {"may_be_asleep": 1} if registers in UNTOLD else {})
    assert metrics.get("grown_defects") is None


def test_check_power_mode_comes_first_in_every_poll(sandbox):
    sata(sandbox, "every 3h grow 1")
    first = {when: block for when, _, _, block, *_ in reversed(sandbox.commands())}
    assert set(first.values()) == {"85062c0000000000000000000000e500"}


@pytest.mark.parametrize("registers", UNTOLD)
def test_without_registers_a_disk_is_read_only_just_after_the_host_used_it(sandbox, registers):
    metrics = sata(sandbox, f"registers {registers}; power-page off; standby-timer 1m; grow 5; "
                            "every 317m io; at 1d grow 2", "2d")
    assert wakes(sandbox) == [] and metrics.get("new_defects_total") == 2
    assert len(reads(sandbox)) == 9 and all(when % (317 * 60) <= 30 for when in reads(sandbox))


@pytest.mark.parametrize("attachment", ["member off", "member on"])
def test_without_registers_a_busy_disk_is_read_every_interval(sandbox, attachment):
    metrics = sata(sandbox, f"registers none; {attachment}; workload on")
    assert metrics.state() == "ok" and 95 <= len(reads(sandbox)) <= 98


def test_registers_that_fail_once_do_not_end_the_reads_of_an_idle_disk(sandbox):
    sata(sandbox, "at 5h registers none; at 320m registers descriptor")
    assert len([when for when in reads(sandbox) if when > 6 * HOUR]) >= 71


@pytest.mark.parametrize("readable, timer", [
    ("on", 20 * 60), ("off", 20 * 60), ("off", 330 * 60), ("off", 12 * HOUR)])
def test_a_disk_falls_asleep_whether_or_not_its_timer_can_be_read(sandbox, readable, timer):
    metrics = sata(sandbox, f"power-page {readable}; standby-timer {timer}s; at 1d io", "3d")
    assert metrics.state() == "standby" and wakes(sandbox) == []
    assert len(reads(sandbox)) == 2 and reads(sandbox)[1] <= DAY + 900


def test_an_unused_disk_with_no_readable_timer_is_read_twice_a_day_and_is_not_stale(sandbox):
    metrics = sata(sandbox, "power-page off; at 30m host start; at 2d grow 1", "5d")
    assert 9 <= len(reads(sandbox)) <= 11 and metrics.get("new_defects_total") == 1
    assert metrics.by("status", "disk_status") == {"fine": 1}


def test_a_member_with_a_timer_rests_although_its_controller_is_busy(sandbox):
    sata(sandbox, "member on; workload on; standby-timer 2h")
    times = reads(sandbox)
    assert min(later - earlier for earlier, later in zip(times, times[1:-1])) > 2 * HOUR


def test_parked_heads_are_loaded_four_times_a_day_at_most(sandbox):
    metrics = sata(sandbox, "park-timer 2m; at 2d grow 1", "5d")
    assert 15 <= len(reads(sandbox)) <= 21 and metrics.get("new_defects_total") == 1
    assert metrics.by("status", "disk_status") == {"fine": 1}


def test_a_spare_is_sent_nothing_and_needs_no_attention(sandbox):
    metrics = sata(sandbox, "spare on; grow 3; at 12h spare off; at 13h spare on")
    assert {when // HOUR for when, *_ in sandbox.commands()} == {12}
    assert metrics.by("activity", "disk_activity") == {"spare": 1}
    assert metrics.by("status", "disk_status") == {"unread": 1}


@pytest.mark.parametrize("drive", [
    "ata-logs on", "ata-logs off", "farm on; elements on; weaken 2000",
    "farm on; elements on; registers none", "farm on; elements on; sectors-per-read 1",
    "attribute 197 none; farm on; elements on", "self-test long running",
    "attribute 5 0; grow 8; weaken 3"])
def test_an_unchanged_disk_averages_at_most_four_commands_a_poll(sandbox, drive):
    sata(sandbox, f"{drive}; workload on", "3d")
    assert 2 <= sum(DAY <= when < 2 * DAY for when, *_ in sandbox.commands()) / 96 <= 4


def test_a_disk_that_is_read_twice_a_day_is_asked_for_everything_each_time(sandbox):
    metrics = sata(sandbox, "power-page off; at 2d self-test long failed", "3d")
    assert metrics.alerts().keys() == {"self_test"}


@pytest.mark.parametrize("registers", ["descriptor", "none"])
def test_a_disk_that_hangs_is_asked_ever_less_often(sandbox, registers):
    metrics = sata(sandbox, f"registers {registers}; workload on; at 1h fault timeout on=list",
                   "3d")
    assert 2 <= len([when for when in reads(sandbox) if when > 2 * DAY]) <= 4
    assert metrics.by("status", "disk_status") == {"unreadable": 1}
