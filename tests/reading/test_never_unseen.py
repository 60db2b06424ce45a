"""No real disk ends up fine, without a list, excluded or forgotten unless it has been read."""
import pytest

from harness import DAY
from harness.play import kinds, play, sent, wakes

HOUR = 3600
SLEEPERS = {
    "SAS": "standby-timer 10m",
    "SAS with a hidden timer": "power-page off; standby-timer 3m",
    "SAS with a short timer": "standby-timer 20s",
    "SAS suspended by the kernel": "autosuspend 1m",
    "SATA": "vendor ATA; standby-timer 10m",
    "SATA with a hidden timer": "vendor ATA; power-page off; standby-timer 10m",
}


def status(metrics, disk=None):
    (name,) = metrics.by("status", "disk_status", disk)
    return name


@pytest.mark.parametrize("minute", [1, 6, 11, 14])
@pytest.mark.parametrize("drive", SLEEPERS)
def test_a_short_job_is_read_to_its_end_whatever_its_phase(sandbox, drive, minute):
    start = 3 * HOUR + 60 * minute + 7
    metrics = play(sandbox, f"{SLEEPERS[drive]}; every 1d from {start}s to 2d io; "
                            f"every 1d from {start + 15}s to 2d io; "
                            f"every 1d from {start + 120}s to 2d io; "
                            f"at {DAY + start + 120}s grow 3", "4d").metrics
    assert metrics.get("new_defects_total") == 3
    assert (metrics.state(), status(metrics)) == ("standby", "fine")
    assert wakes(sandbox) == []
    assert len(sent(sandbox, "", after=DAY)) <= 3 * 96 + 40


@pytest.mark.parametrize("use", ["50s", "3m", "7m", "22m"])
@pytest.mark.parametrize("drive", [*SLEEPERS.values(), "vendor ATA; power-page off"])
def test_early_polls_keep_within_four_commands_an_interval(sandbox, drive, use):
    play(sandbox, f"{drive}; every {use} io", "3d")
    assert len(sent(sandbox, "", after=DAY)) <= 4 * 2 * 96 and wakes(sandbox) == []


def test_a_disk_that_is_spun_down_by_a_command_is_read_during_its_next_job(sandbox):
    metrics = play(sandbox, "at 1h power standby; at 2h host start; at 5h grow 3; at 5h2m io; "
                            "at 5h3m power standby", "3d").metrics
    assert metrics.get("new_defects_total") == 3 and status(metrics) == "fine"


MISSED_USE = "at 1h power standby; at 5h7s io; at 5h8s power standby"


@pytest.mark.parametrize("host", ["", "every 7h host start"])
@pytest.mark.parametrize("drive", ["", "vendor ATA", "commands none"])
def test_a_sleeping_disk_that_was_used_but_not_read_becomes_stale(sandbox, drive, host):
    metrics = play(sandbox, f"{drive}; {MISSED_USE}; {host}", "2d").metrics
    assert (metrics.state(), status(metrics)) == (
        "unsupported" if drive == "commands none" else "standby", "stale")
    assert wakes(sandbox) == []


@pytest.mark.parametrize("life, history, expected", [
    (MISSED_USE, "1d", "fine"),
    (f"{MISSED_USE}; at 2d7s io; at 2d17s power standby", "4d", "fine"),
    ("at 1h power standby", "9d", "fine"),
    (f"member on; {MISSED_USE}", "3d", "fine"),
    ("workload on; at 1h fault reservation-conflict", "3d", "busy"),
    ("workload on; at 1h fault sense 2/04/02 on=all", "3d", "stale"),
    ("workload on; fault sense 2/04/02 on=all", "3d", "stale"),
    ("workload on; at 1h fault becoming-ready; every 5h host reboot", "3d", "stale")])
def test_only_use_that_stays_unread_for_over_a_day_is_stale(sandbox, life, history, expected):
    assert status(play(sandbox, life, history).metrics) == expected


@pytest.mark.parametrize("then, expected", [
    ("", "stale"), ("at 2d clear; at 2d host start", "fine"), ("at 9h power standby", "fine")])
@pytest.mark.parametrize("fault", ["rejected", "sense 4/44/00", "timeout"])
def test_a_disk_whose_log_pages_have_stopped_is_stale(sandbox, fault, then, expected):
    metrics = play(sandbox, f"at 2h fault {fault} on=log; {then}", "7d").metrics
    assert status(metrics) == expected and kinds(sandbox) == ["baseline"]
