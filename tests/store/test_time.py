"""Rates over simulated months, clocks that jump, and years of running."""
import os
import random
import re
import time
from fractions import Fraction
from pathlib import Path

import pytest

from harness import DAY
from harness.play import play

YEAR = 365 * DAY
WINDOWS = {"1d": 1, "7d": 7, "30d": 30}


def test_a_month_against_rates_worked_out_independently(sandbox):
    chance = random.Random(7)
    end, down, up = 35 * DAY, 24 * DAY + 450, 31 * DAY + 450
    polls = [when for when in range(0, end + 1, 900) if not down < when < up] + [up]
    defects = [(chance.randrange(1, end), chance.randrange(300000), chance.randrange(8))
               for _ in range(300)]
    steps = [f"at {when}s defect {cylinder}/{head}/7" for when, cylinder, head in defects]
    metrics = play(sandbox, "; ".join(["defect 5/0/1", *steps, f"at {down}s host stop",
                                       f"at {up}s host start"]), "35d").metrics

    def expected(days, wanted):
        total = Fraction(0)
        for when, cylinder, head in defects:
            if wanted(cylinder, head):
                seen = min(poll for poll in polls if poll >= when)
                before = max(poll for poll in polls if poll < when)
                total += Fraction(max(seen - max(before, end - days * DAY), 0), seen - before)
        # The last poll is in real time, a moment after the simulated end.
        return pytest.approx(float(total / days), abs=0.02 / days)

    assert metrics.get("new_defects_total") == 300
    for window, days in WINDOWS.items():
        assert metrics.get("growth_per_day", window=window) == expected(days, lambda c, h: True)
        for head in range(8):
            assert metrics.get("head_growth_per_day", window=window, head=head) == expected(
                days, lambda c, h: h == head)
        bands = metrics.by("first_cylinder", "band_growth_per_day", window=window)
        assert len(bands) == 19
        for first, rate in bands.items():
            assert rate == expected(days, lambda c, h: c // 16384 * 16384 == int(first))


def test_three_months_of_downtime_are_not_one_bad_day(sandbox):
    result = play(sandbox, "at 1m host stop; at 2d grow 18; at 90d host reboot", "90d")
    assert result.metrics.by("window", "growth_per_day") == pytest.approx(
        {"1d": 0.2, "7d": 0.2, "30d": 0.2}, rel=1e-3)
    assert result.metrics.alerts() == {}
    assert "in the 90 days since the last read" in result.log


LIFE = "at 1d grow 1; at 10d grow 2; at 16d grow 4; at 19d12h grow 8"
CLOCKS = {
    "a true clock": "",
    "forward and back": "at 12d host clock +3650d; at 17d host clock -3650d",
    "back and forward": "at 12d host clock -3650d; at 17d host clock +3650d",
    "forward for good": "at 12d host clock +3650d",
    "back for good": "at 12d host clock -3650d",
    "a step while down": "at 11d host stop; at 12d host clock +900d; at 13d host start",
    "no clock at boot, then set":
        "at 11d host stop; at 14d host reboot -20000d; at 17d host clock +20000d",
    "no clock at two boots, then set": "at 11d host reboot -20000d; at 12d host reboot -1d; "
                                       "at 17d host clock +20001d",
    "no clock at one boot": "at 11d host reboot -20000d; at 12d host reboot +20000d",
    "a future clock at boot, then set": "at 11d host reboot +3650d; at 17d host clock -3650d",
    "a future clock at one boot": "at 11d host reboot +3650d; at 12d host reboot -3650d",
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_rates_and_ages_survive_the_clock(sandbox, clock):
    metrics = play(sandbox, f"{LIFE}; {CLOCKS[clock]}", "20d").metrics
    assert metrics.get("new_defects_total") == 15
    assert metrics.by("window", "growth_per_day") == pytest.approx(
        {"1d": 8, "7d": 12 / 7, "30d": 15 / 30})
    read, baseline = (metrics.get(f"{name}_timestamp_seconds")
                      for name in ("last_success", "baseline"))
    assert read - baseline == pytest.approx(20 * DAY, abs=120)
    if "for good" not in clock and "while down" not in clock:
        assert read == pytest.approx(time.time(), abs=120)
    assert [event["new"] for event in sandbox.events("growth")] == [1, 2, 4, 8]


def test_a_step_of_the_real_clock_is_followed(sandbox):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    offset = sandbox.write("offset", "+0")
    daemon = sandbox.start("history 2d\ndisk sda\nat 1d12h grow 7", "--interval", "100ms", env={
        "LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"})
    os.replace(sandbox.write("next", "-3650d"), offset)
    daemon.wait_for_log("the clock was set back")
    metrics = daemon.metrics()
    assert metrics.get("growth_per_day", window="1d") == 7
    assert metrics.get("last_success_timestamp_seconds") == pytest.approx(
        time.time() - 10 * YEAR, abs=120)


def lasting_descriptors(pid):
    """The fewest of several looks, since a save or a scrape holds one for a moment."""
    counts = []
    for _ in range(20):
        counts.append(sum(not path.is_socket() for path in Path(f"/proc/{pid}/fd").iterdir()))
        time.sleep(0.05)
    return min(counts)


def test_ten_years_of_reloads_and_hot_plug_leave_memory_and_descriptors_flat(sandbox):
    def footprint(years):
        daemon = sandbox.start(f"""
            history {years}y
            every 1d host reload
            every 50d host start
            disk sda
            grow 20
            every 100d grow 1
            disk sdb
            paths 2
            every 3d from 1h unplug
            every 3d from 1d plug
            disk sdc
            vendor ATA
            every 9d from 1d unplug
            every 9d from 5d plug
            """, "--interval", "1d", "--state-dir", sandbox.path / f"state{years}")
        daemon.wait_for_metrics(lambda metrics: metrics.get("poll_duration_seconds", "sda"))
        status = Path(f"/proc/{daemon.pid}/status").read_text()
        descriptors = lasting_descriptors(daemon.pid)
        assert daemon.stop() == 0
        return int(re.search(r"RssAnon:\s+(\d+)", status)[1]), descriptors

    # A leak of 400 bytes a day would show.
    (memory_early, descriptors_early), (memory_late, descriptors_late) = footprint(3), footprint(10)
    assert descriptors_late == descriptors_early
    assert memory_late < memory_early + 1024
