"""smartd's attribute logs date the damage that a disk has at its baseline."""
import os
import time

import pytest

from harness import DAY

ATA = 'disk sda\nvendor ATA\nmodel "ST4000DM000-1F2168"\nserial Z30-1\n'
ATA_FILE = "attrlog.ST4000DM000_1F2168-Z30_1.ata.csv"
SAS = 'disk sda\nvendor SEAGATE\nmodel "ST4000NM0023 X"\nserial Z1Z0\n'
SAS_FILE = "attrlog.SEAGATE-ST4000NM0023_X-Z1Z0.scsi.csv"


def date(days_ago):
    return time.strftime("%Y-%m-%d %H:%M:%S;", time.localtime(time.time() - days_ago * DAY))


def line(days_ago, reallocated=0, pending=0, errors=0):
    return (f"{date(days_ago)}\t1;117;148579576;\t5;100;{reallocated};\t187;100;{errors};"
            f"\t194;35;77309411363;\t197;100;{pending};\n")


def sas_line(days_ago, read=0, write=0, verify=0):
    return date(days_ago) + "".join(
        f"\t{name}-corr-by-retry;7;\t{name}-gb-processed;12.500;\t{name}-total-unc-errors;{count};"
        for name, count in (("read", read), ("write", write), ("verify", verify))) + "\n"


def daily(first, last, *counts, **named):
    return "".join(line(day + 0.1, *counts, **named) for day in range(first, last - 1, -1))


def settings(sandbox):
    return f"[daemon]\nsmartd_logs = {sandbox.path}\n"


def first_day(sandbox, statements, log, disk=ATA, name=ATA_FILE):
    if log is not None:
        sandbox.write(name, log)
    result = sandbox.once(disk + statements, config=settings(sandbox))
    result.remarks = [text for text in result.log.splitlines() if " used" in text]
    result.growth = 30 * result.metrics.get("growth_per_day", window="30d")
    result.alerts = result.metrics.alerts()
    assert result.metrics.get("new_defects_total") == 0
    assert result.metrics.get("baseline_timestamp_seconds") > time.time() - 3600
    return result


GROWING = daily(60, 11, 100) + daily(10, 0, 130)
STEADY = daily(60, 0, 300)
SAME_AGE = {"total": "warning"}
UNKNOWN_AGE = {"total": "critical"}


def test_growth_before_the_baseline_is_judged_and_every_view_says_where_it_came_from(sandbox):
    result = first_day(sandbox, "grow 130", GROWING)
    assert result.alerts == {"growth": "warning", "total": "warning"}
    assert result.metrics.by("window", "growth_per_day") == {"1d": 0, "7d": 0, "30d": 1}
    assert not result.remarks and not sandbox.events("growth")
    path = sandbox.path / ATA_FILE
    assert sandbox.events("baseline")[0]["text"].endswith(f"is from smartd's log {path}")

    path.write_text(daily(60, 0, 130))  # What was read once is kept, and is not read again.
    daemon = sandbox.start(ATA + "grow 132", config=settings(sandbox))
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.get("new_defects_total") == 2)
    assert 30 * metrics.get("growth_per_day", window="30d") == pytest.approx(32, abs=0.01)
    disk = daemon.api("/" + metrics.id("sda"))
    assert disk["earlier_history"] == {
        "source": "smartd", "file": str(path), "new_defects": 30,
        "since": pytest.approx(time.time() - 60.1 * DAY, abs=7200),
        "until": pytest.approx(time.time() - 0.1 * DAY, abs=7200)}
    assert "is from smartd's log" in disk["watch_detail"]
    assert "from smartd&#39;s log" in daemon.get("/")
    assert "from smartd's log, which shows 30 more" in daemon.get(f"/disks/{disk['id']}")


@pytest.mark.parametrize("log, alerts, growth", [
    (None, UNKNOWN_AGE, 0),
    (STEADY, SAME_AGE, 0),
    (daily(20, 0, 300), UNKNOWN_AGE, 0),
    (daily(90, 41, 5) + daily(40, 0, 300), SAME_AGE, 0),
    (daily(90, 21, 299) + daily(20, 0, 300), UNKNOWN_AGE, 1),
    # A gap, or an old end, is steady only if the count is the same on both sides.
    (daily(400, 399, 300), SAME_AGE, 0),
    (line(300, 290), UNKNOWN_AGE, 1),
    (line(310, 290) + daily(9, 0, 300), UNKNOWN_AGE, 10 * 20.9 / 300.9),
    (daily(60, 40, 300) + daily(3, 0, 300), SAME_AGE, 0),
    # A count that falls and returns has not grown, and one line that is too high was misread.
    (daily(60, 9, 300) + daily(8, 6, 0) + daily(5, 0, 300), SAME_AGE, 0),
    (daily(60, 9, 300) + daily(8, 0, 0), SAME_AGE, 0),
    (daily(60, 9, 300) + line(8.5, 9000) + daily(8, 0, 300), SAME_AGE, 0),
    (daily(60, 9, 900) + daily(8, 6, 0) + daily(5, 0, 300), UNKNOWN_AGE, 0),
    (daily(60, 19, 300) + daily(18, 9, 900) + daily(8, 0, 300), UNKNOWN_AGE, 0),
    # Seagate keeps the spares that are left above bit 31.
    (daily(60, 9, 2000 << 32 | 300) + daily(8, 0, 1900 << 32 | 300), SAME_AGE, 0),
], ids=lambda _: "")
def test_a_total_is_steady_only_on_evidence(sandbox, log, alerts, growth):
    result = first_day(sandbox, "grow 300", log)
    assert (result.alerts, result.remarks) == (alerts, [])
    assert result.growth == pytest.approx(growth, abs=0.01)


@pytest.mark.parametrize("log, remark", [
    (STEADY + daily(0, 0, 500), "it ends with 500 reallocated sectors, but the drive counts 300"),
    (daily(60, 0, 300, errors=4), "it ends with 4 uncorrected errors, but the drive counts 0"),
    ("".join(reversed(STEADY.splitlines(True))), "its dates are out of order"),
    (daily(-2, -60, 300), "its dates are in the future, or before 2009"),
    ("2000-01-01 00:00:00;\t5;100;300;\n", "its dates are in the future, or before 2009"),
    ("", "it has no line in smartd's format"),
    ("\0" * 5000, "it has no line in smartd's format"),
    (sas_line(60), "it has no line in smartd's format"),
    (f"{date(60)}\t9;100;300;\n", "it has none of the counts that defectd uses for this disk"),
], ids=lambda _: "")
def test_an_unsound_log_is_passed_over_with_one_line(sandbox, log, remark):
    result = first_day(sandbox, "grow 300", log)
    assert (result.alerts, result.growth) == (UNKNOWN_AGE, 0)
    assert [text.partition("is not used: ")[2] for text in result.remarks] == [remark]
    assert "earlier" not in sandbox.states()[0]["history"]


@pytest.mark.parametrize("make, remark", [
    (os.mkfifo, "it is not a regular file"), (os.mkdir, "it is not a regular file"),
    (lambda path: path.symlink_to("/dev/zero"), "it is not a regular file"),
    (lambda path: path.touch(0), "Permission denied")])
def test_a_file_that_cannot_be_read_is_passed_over(sandbox, make, remark):
    make(sandbox.path / ATA_FILE)
    (told,) = first_day(sandbox, "grow 300", None).remarks
    assert told.endswith(f"{ATA_FILE} is not used: {remark}")


@pytest.mark.parametrize("flaw, malformed, undated", [
    (line(10.5, 100)[:-30], 1, 0),  # The next line is joined to this one.
    (f"{date(10.5)}\t5;100;1", 1, 0),
    (line(10.5, "1,000"), 1, 0),
    (line(10.5, 1 << 48), 1, 0),
    (line(10.5, -1), 1, 0),
    ("2026-02-30 00:00:00;\t5;100;0;\n", 1, 0),
    (line(2000, 130), 0, 1),
    (line(1, 100), 0, 1),
    (line(-300, 130), 0, 1),
], ids=lambda _: "")
def test_a_flawed_line_costs_only_itself(sandbox, flaw, malformed, undated):
    result = first_day(sandbox, "grow 130", daily(60, 11, 100) + flaw + daily(10, 0, 130))
    assert result.growth == pytest.approx(30)
    (told,) = result.remarks
    assert told.endswith(f"{malformed} cannot be read, and {undated} cannot be dated")


def test_a_last_line_that_is_cut_in_a_number_is_not_a_fall(sandbox):
    result = first_day(sandbox, "grow 300", STEADY + f"{date(0.01)}\t5;100;30")
    assert (result.alerts, result.growth) == (SAME_AGE, 0)


def test_a_clock_that_was_set_back_makes_no_count_steady(sandbox):
    result = first_day(sandbox, "grow 300", daily(12, 10, 100) + daily(900, 893, 300))
    assert result.alerts == UNKNOWN_AGE


def test_a_log_of_years_is_sampled_before_its_end(sandbox):
    padding = "".join(f"\t{attribute};100;123456789;" for attribute in range(200, 220)) + "\n"
    log = "".join(line(step / 48, 10 if step > 48000 else 100 if step > 480 else 130)[:-1] + padding
                  for step in range(4 * 365 * 48, 8, -1))
    result = first_day(sandbox, "grow 130", log)
    assert (result.growth, result.remarks) == (pytest.approx(30), [])
    earlier = sandbox.states()[0]["history"]["earlier"]
    assert [rise["new"] for rise in earlier["rises"]] == [90, 30]
    assert earlier["since"] == pytest.approx(time.time() - 4 * 365 * DAY, abs=7200)


def test_a_huge_file_is_not_read_whole(sandbox):
    with open(sandbox.write(ATA_FILE, ""), "r+") as file:
        file.seek(1 << 38)
        file.write("\n" + STEADY)
    assert first_day(sandbox, "grow 300", None).alerts == SAME_AGE


def test_dates_are_local_time(sandbox, monkeypatch):
    monkeypatch.setenv("TZ", "EAST-13")
    stamp = int(time.time()) - 3600
    text = time.strftime("%Y-%m-%d %H:%M:%S;\t5;100;3;\n", time.gmtime(stamp + 13 * 3600))
    first_day(sandbox, "grow 3", text)
    assert sandbox.states()[0]["history"]["earlier"]["until"] == stamp


def errors_of(sandbox):
    rises = sandbox.states()[0]["errors"]["rises"]
    return [sum(rise["count"] for rise in rises if rise["of_unknown_age"] == unknown)
            for unknown in (False, True)]


@pytest.mark.parametrize("log, new, of_unknown_age, severity", [
    (daily(60, 0, errors=40), 0, 0, None),
    (daily(60, 6, errors=15) + daily(5, 0, errors=40), 25, 0, "critical"),
    (daily(60, 1, errors=39), 1, 0, "warning"),
    (daily(10, 6, errors=38) + daily(5, 0, errors=40), 2, 38, "warning"),
    (line(300, errors=10) + daily(5, 0, errors=40), 0, 30, "warning"),
    (daily(60, 9, errors=40) + line(8) + daily(5, 0, errors=40), 0, 0, None),
], ids=lambda _: "")
def test_errors_are_dated_as_far_as_the_log_can(sandbox, log, new, of_unknown_age, severity):
    result = first_day(sandbox, "attribute 187 40", log)
    assert errors_of(sandbox) == [new, of_unknown_age]
    assert result.alerts.get("errors") == severity


@pytest.mark.parametrize("in_error_log, log, expected", [
    (2, daily(60, 6, errors=35) + daily(5, 0, errors=40), [5, 0]),
    (5, daily(3, 2, errors=38) + daily(1, 0, errors=40), [5, 35]),
    (5, daily(60, 0, errors=40), [5, 0])], ids=["fewer", "more", "others"])
def test_errors_that_the_drive_has_dated_too_count_once(sandbox, in_error_log, log, expected):
    first_day(sandbox, f"attribute 187 40\nerror unc count={in_error_log} hours-ago=30", log)
    assert errors_of(sandbox) == expected


def test_errors_count_once_also_if_the_error_log_is_read_later(sandbox):
    disk = "attribute 187 40\nerror unc count=2 hours-ago=30\n"
    first_day(sandbox, disk + "error-log none", daily(9, 2, errors=38) + daily(1, 0, errors=40))
    assert errors_of(sandbox) == [2, 38]
    sandbox.once(ATA + disk)
    assert errors_of(sandbox) == [2, 38]


def test_a_sas_log_dates_errors_but_says_nothing_of_defects(sandbox):
    log = sas_line(60, 50, 3, 9) + sas_line(6, 50, 3, 9) + sas_line(5, 52, 3, 10)
    result = first_day(sandbox, "grow 300\nuncorrected-reads 52\nuncorrected-writes 3\n"
                       "uncorrected-verifies 10", log, SAS, SAS_FILE)
    assert errors_of(sandbox) == [3, 0]
    assert result.alerts == {"errors": "warning", "total": "critical"}


def test_the_shared_log_of_two_actuators_is_left_alone(sandbox):
    first_day(sandbox, "actuators 2\nuncorrected-reads 52", sas_line(60, 52), SAS, SAS_FILE)
    assert errors_of(sandbox) == [0, 52]


@pytest.mark.parametrize("log, declines", [
    (daily(60, 6, 1, 0) + daily(5, 0, 2, 12), True),
    (daily(60, 6, 1, 0) + daily(5, 3, 1, 12) + daily(2, 0, 2, 0), True),
    (daily(60, 6, 1, 12) + daily(5, 0, 2, 12), False),
    (line(300, 1, 0) + daily(9, 6, 1, 12) + daily(5, 0, 2, 12), False),
], ids=lambda _: "")
def test_pending_blocks_that_rose_with_the_defects_are_a_decline(sandbox, log, declines):
    pending = int(log.split(";")[-2])
    result = first_day(sandbox, f"grow 2\npending-page off\nattribute 197 {pending}", log)
    assert ("decline" in result.alerts) == declines


def test_pending_blocks_that_the_drive_has_dated_are_not_counted_twice(sandbox):
    result = first_day(sandbox, "grow 2\nweaken 12", daily(60, 6, 1, 0) + daily(5, 0, 2, 12))
    assert "grown defects rose by 1 and unreadable blocks by 12" in result.log


def test_a_pending_count_that_never_falls_is_left_out(sandbox):
    disk = 'disk sda\nvendor ATA\nmodel "SAMSUNG HD501LJ"\nserial S0\nstatistics-log off\n'
    result = first_day(sandbox, "grow 2\npending-page off\nattribute 197 12",
                       daily(60, 6, 1, 0) + daily(5, 0, 2, 12), disk,
                       "attrlog.SAMSUNG_HD501LJ-S0.ata.csv")
    assert result.growth == pytest.approx(1) and "decline" not in result.alerts


def test_a_count_from_another_source_is_not_compared_with_the_attribute(sandbox):
    result = first_day(sandbox, "grow 300\nattribute 5 none", daily(60, 9, 0) + daily(8, 0, 300))
    assert (result.alerts, result.growth) == (UNKNOWN_AGE, 0)


@pytest.mark.parametrize("disk, name", [
    (ATA + "identify-page off\n", ATA_FILE),
    ('disk sda\nvendor ATA\nmodel "SAMSUNG HD204UI JP1"\nserial S2\nidentify-page off\n',
     "attrlog.SAMSUNG_HD204UI_JP1-S2.ata.csv"),
    ('disk sda\nvendor ATA\nmodel "WDC  A/B*"\nserial "../\\xe9x"\n',
     "attrlog.WDC__A_B_-____x.ata.csv")])
def test_the_file_is_named_as_smartd_names_it(sandbox, disk, name):
    assert first_day(sandbox, "grow 300", STEADY, disk, name).alerts == SAME_AGE


def test_an_empty_setting_reads_no_log(sandbox, monkeypatch):
    monkeypatch.setenv("DEFECTD_SMARTD_LOGS", str(sandbox.path))
    sandbox.write(ATA_FILE, STEADY)
    result = sandbox.once(ATA + "grow 300", config="[daemon]\nsmartd_logs =\n")
    assert result.metrics.alerts() == UNKNOWN_AGE


def test_the_history_moves_with_a_step_of_the_clock_and_ages_out(sandbox):
    sandbox.write(ATA_FILE, daily(60, 31, 100) + daily(30, 16, 130))
    scenario = f"history 15d\n{ATA}grow 130\nat 1d host clock -40d\n"
    metrics = sandbox.once(scenario, config=settings(sandbox)).metrics
    history = sandbox.states()[0]["history"]
    (rise,) = history["earlier"]["rises"]
    assert (history["read_at"] - rise["at"]) / DAY == pytest.approx(30.1, abs=0.06)
    assert metrics.get("growth_per_day", window="30d") == 0
    assert "growth" not in metrics.alerts() and "30 new" in sandbox.events("alert")[0]["text"]
