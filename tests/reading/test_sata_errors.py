"""SATA disks: the error log, attribute 198, thresholds, and a pending count that never falls."""
import json
import re
import subprocess
from contextlib import closing

import pytest

from harness import DAY, PATIENCE
from harness.play import sent
from reading.host import Host, write_files
from reading.test_sata import SEAGATE, acknowledge, evidence, refused, sata, sources, status

NO_COUNTER = "statistics-log off; workload on"
COUNTERS = [f"{SEAGATE}; workload on", "workload on"]  # attribute 187, and the statistic
T166 = 'model "SAMSUNG HD501LJ"; statistics-log off; pending-page off; workload on'


def errors(metrics):
    return metrics.get("uncorrected_errors_total", operation="read")


def described(sandbox, statements):
    daemon = sandbox.start("disk sda\nvendor ATA\n" + statements.replace("; ", "\n"))
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.get("grown_defects") is not None)
    disk = daemon.api("/" + metrics.id("sda"))
    return disk["status"], f"{disk['watch_detail']} {disk['alerts']}"


@pytest.mark.parametrize("log", ["error-log both", "error-log summary", "ata-logs off",
                                 "error-log-sectors 1", "error-log-sectors 64"])
def test_only_unreadable_sectors_in_the_error_log_are_errors(sandbox, log):
    metrics = sata(sandbox, f"{NO_COUNTER}; {log}; error abrt count=7; every 2h error icrc; "
                            "at 3h error idnf; every 5h from 5h to 15h error unc count=2; "
                            "at 12h host start")
    assert errors(metrics) == 6 and metrics.alerts() == {"errors": "warning"}
    assert evidence(sandbox, "errors").startswith("6 new uncorrected errors")
    assert refused(sandbox) == []


def test_other_errors_raise_nothing_and_cause_no_full_read(sandbox):
    metrics = sata(sandbox, f"{NO_COUNTER}; every 1h error icrc count=3")
    assert errors(metrics) is None and status(metrics) == "fine"
    assert len(sent(sandbox, "85080e0000000100000000000000ec", after=0)) <= 5  # IDENTIFY DEVICE


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("steps, total", [
    ("at 5h uncorrected-reads 3; at 5h error unc count=3", 3),
    ("at 5h error unc count=3; at 8h host start; at 12h uncorrected-reads 3", 3),
    ("at 5h uncorrected-reads 9; at 5h error unc count=3; at 9h error unc", 10),
    ("at 5h error unc count=3; at 9h error unc; at 9h uncorrected-reads 1", 4),
    ("at 4h fault corrupt on=log; at 5h uncorrected-reads 3; at 5h error unc count=3; "
     "at 7h host start; at 9h clear", 3),
    ("at 5h uncorrected-reads 3; at 5h error unc count=3; at 9h firmware NEW", 3)])
def test_an_error_in_both_log_and_counter_counts_once(sandbox, counter, steps, total):
    assert errors(sata(sandbox, f"{counter}; {steps}")) == total
    assert evidence(sandbox, "errors").startswith(f"{total} new uncorrected errors")


@pytest.mark.parametrize("steps, source", [
    ("statistic uncorrectable none; uncorrected-reads 500; at 5h error unc count=2; "
     "at 9h statistic uncorrectable auto; at 15h uncorrected-reads 501", "device_statistics"),
    (f"{SEAGATE}; attribute 187 0; at 5h error unc count=2; at 5h uncorrected-reads 2; "
     "at 15h uncorrected-reads 3", "device_statistics"),
    ("statistics-log off; error-log summary; at 5h error unc count=2; at 7h error-log both",
     "undecided"),
    ("statistics-log off; at 5h error unc count=2; at 7h error-log summary", "undecided")])
def test_a_change_of_source_counts_nothing_twice(sandbox, steps, source):
    assert errors(sata(sandbox, f"workload on; {steps}; at 15h error unc", "2d")) == 3
    assert evidence(sandbox, "errors").startswith("3 new uncorrected errors")
    assert sources(sandbox)["uncorrectable"] == source


@pytest.mark.parametrize("drive", ["error icrc count=70000", 'model "SAMSUNG SP1614C"'])
def test_new_entries_are_found_where_the_logs_count_is_of_no_use(sandbox, drive):
    metrics = sata(sandbox, f"{NO_COUNTER}; {drive}; every 5h from 5h to 15h error unc")
    assert errors(metrics) == 3


@pytest.mark.parametrize("drive, alert, words", [
    ("error unc count=3 hours-ago=88", "warning", "3 new"),
    ("error-log summary; error unc count=3 hours-ago=88", "warning", "3 new"),
    ("error unc count=500 hours-ago=721", None, None),
    ("error unc count=15 hours-ago=900; error unc hours-ago=700", "warning", "1 new"),
    ("error unc count=500 hours-ago=88", "critical", "20 new"),
    ("error unc 8000 8001 8007 count=500 hours-ago=88", "warning", "20 new"),
    ("power-on-hours 65600; log-hours wrap; error unc count=2 hours-ago=20", "warning", "2 new"),
    ("power-on-hours 65600; log-hours wrap; error unc count=2 hours-ago=99", "warning", "2 new"),
    ("power-on-hours 70000; log-hours wrap; error unc count=20 hours-ago=999", None, None),
    ("power-on-hours 65600; error unc count=50", "warning", "20 uncorrected errors of unknown"),
    ("attribute 9 100; error unc count=50", "warning", "20 uncorrected errors of unknown"),
    ("attribute 9 none; error unc count=9", None, None)])
def test_errors_from_before_the_install_are_dated(sandbox, drive, alert, words):
    assert sata(sandbox, f"{NO_COUNTER}; {drive}", "7h").alerts().get("errors") == alert
    assert not alert or evidence(sandbox, "errors").startswith(words)


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("count, log, words", [
    (54, "error unc count=54 hours-ago=900", None),
    (54, "error unc count=52 hours-ago=900; error unc count=2 hours-ago=5", "2 new"),
    (54, "error unc count=4 hours-ago=900", "50 uncorrected errors of unknown age"),
    (54, "error unc count=54 hours-ago=900; error icrc count=20", "54 uncorrected errors of"),
    (99, "error-log-sectors 1; error unc count=99 hours-ago=5", "4 new"),
    (99, "error unc 8000 count=99 hours-ago=5", "20 new"),
    (54, "error unc count=54 hours-ago=900; fault corrupt on=log count=3", None),
    (0, "error unc count=2 hours-ago=5", "2 new")])
def test_the_log_dates_what_a_counter_holds(sandbox, counter, count, log, words):
    metrics = sata(sandbox, f"{counter}; uncorrected-reads {count}; {log}; at 9h host start", "12h")
    assert errors(metrics) == (count or 2)
    assert metrics.alerts() == ({"errors": "warning"} if words else {})
    assert not words or evidence(sandbox, "errors").startswith(words)


@pytest.mark.parametrize("steps, ends", [("", True), ("at 1d fault corrupt on=log", False)])
def test_a_dated_error_leaves_the_window_in_its_time_if_the_log_is_read(sandbox, steps, ends):
    metrics = sata(sandbox, f"{NO_COUNTER}; error unc hours-ago={28 * 24}; {steps}", "3d")
    assert metrics.alerts() == ({} if ends else {"errors": "warning"})
    times = [event["time"] - sandbox.events()[0]["time"] for event in sandbox.events("resolved")]
    assert times == ([pytest.approx(2 * DAY, abs=4000)] if ends else [])


def test_one_sector_that_is_read_again_and_again_is_not_critical(sandbox):
    metrics = sata(sandbox, f"{NO_COUNTER}; every 1h error unc 8000 8003 count=30")
    assert metrics.alerts() == {"errors": "warning"} and errors(metrics) > 100


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("log, severity", [
    ("error unc 8000 count=50", "warning"), ("error unc count=50", "critical"),
    ("error icrc", "critical"), ("fault corrupt on=log", "critical")])
def test_one_sector_excuses_only_what_the_log_puts_on_it(sandbox, counter, log, severity):
    metrics = sata(sandbox, f"{counter}; uncorrected-reads 90; "
                            "error unc 8000 count=90 hours-ago=999; "
                            f"at 5h uncorrected-reads 140; at 5h {log}")
    assert metrics.alerts() == {"errors": severity}


@pytest.mark.parametrize("steps, alerts", [
    ("attribute 198 5", {}),
    ("attribute 198 5; at 2h attribute 198 6; at 9h host start", {"drive": "warning"}),
    ("at 2h attribute 198 2; at 9h attribute 198 1", {"drive": "warning"}),
    ("at 2h attribute 198 2; at 9h attribute 198 0", {}),
    ("at 2h attribute 198 2; at 9h attribute 198 none", {"drive": "warning"}),
    ("at 1h self-test long passed; at 2h attribute 198 2; at 9h self-test short passed",
     {"drive": "warning"}),
    ("at 2h attribute 198 2; at 9h self-test long passed", {}),
    ("at 2h attribute 198 2; at 9h self-test long passed; at 20h attribute 198 3",
     {"drive": "warning"}),
    ("at 2h attribute 198 12; at 2h weaken 12", {"pending": "warning"}),
    ("at 2h attribute 198 2; at 2h weaken 2; at 9h heal 2", {}),
    ("at 2h attribute 198 5; at 2h weaken 2; at 9h heal 2", {"drive": "warning"}),
    ("attribute 198 0x31b90b710003; at 2h attribute 198 0xa0ac3cca0003", {})])
def test_attribute_198_warns_from_a_rise_until_the_sectors_are_mended(sandbox, steps, alerts):
    assert sata(sandbox, f"workload on; {steps}").alerts() == alerts


def test_a_failing_status_names_its_attributes(sandbox):
    sata(sandbox, "workload on; attribute 190 60 value=40 threshold=45; "
                  "at 2h attribute 5 auto value=9; at 2h exception 5d/10", "4h")
    assert evidence(sandbox, "drive").endswith(
        "attributes 1 (read error rate) and 5 (reallocated sectors) are at their thresholds")
    assert [event["severity"] for event in sandbox.events("alert")] == ["critical"]


@pytest.mark.parametrize("drive, expected, words", [
    ("attribute 190 58 value=42 threshold=45", "fine", "190 (airflow temperature) is at its"),
    ("attribute 4 103377 value=1 threshold=20", "fine", "4 (starts and stops) is at its"),
    ("attribute 184 3 value=97 threshold=99", "fine", "184 (end-to-end errors) is at its"),
    ("attribute 184 784 value=1 threshold=99", "warning", "184 (end-to-end errors) is at its"),
    ("attribute 200 7 value=51 threshold=51", "warning", "attribute 200 is at its threshold"),
    ("attribute 198 5", "fine", "5 offline uncorrectable sectors"),
    (f"{T166}; attribute 197 3", "fine", "never lowers its count of pending sectors, now 3")])
def test_what_attributes_say_is_shown_and_some_of_it_warns(sandbox, drive, expected, words):
    found, text = described(sandbox, drive)
    assert found == expected and words in text


@pytest.mark.parametrize("steps, pending", [
    ("", 1), ("at 5h self-test short passed", 1), ("at 5h self-test long passed", 0),
    ("at 5h self-test long passed; at 9h host start; at 12h attribute 197 6", 2)])
def test_a_pending_count_that_never_falls_is_settled_by_a_long_test(sandbox, steps, pending):
    metrics = sata(sandbox, f"{T166}; attribute 197 3; at 2h attribute 197 4; {steps}")
    assert metrics.get("pending_defects") == pending
    assert status(metrics) == ("warning" if pending else "fine")


@pytest.mark.parametrize("before, news", [
    (f"{NO_COUNTER}; error unc 8000", "error unc 8000"),
    ("attribute 184 200 value=1 threshold=99", "attribute 10 9 value=1 threshold=50"),
    ("attribute 184 200 value=1 threshold=99", "attribute 198 1"),
    ("statistic element-changes 1", "attribute 198 1"),
    ("weaken 1; attribute 198 1", "attribute 198 3")])
def test_new_evidence_overtakes_an_acknowledgement(sandbox, before, news):
    acknowledge(sandbox, before)
    harmless = f"{before}; error icrc; attribute 190 58 value=42 threshold=45"
    assert status(sata(sandbox, harmless, "0s")) == "acked"
    assert status(sata(sandbox, f"{harmless}; {news}", "0s")) == "warning"


@pytest.mark.parametrize("logs, name, blocks", [
    ("both", "extended", [70, None, 0x123456789A, 8000, 8000, 8000]),
    ("summary", "summary", [70, None, 0x0FFFFFFF, 8000, 8000])])
def test_smartctl_reads_the_same_errors_attributes_and_facts(sandbox, logs, name, blocks):
    with closing(Host(sandbox)) as host:
        host.add("vendor ATA", "statistics-log off", "workload on", f"error-log {logs}",
                 "error abrt count=18 hours-ago=900", "error unc 8000 count=3 hours-ago=800",
                 f"error unc {0x123456789A} hours-ago=88", "error icrc", "error unc 70",
                 "temperature 47", "link-errors 12", "attribute 198 5",
                 "attribute 190 58 value=42 threshold=45")
        write_files(host.device(0), vendor="ATA")
        theirs = json.loads(subprocess.run(
            [*host.enter(), "smartctl", "-d", "sat", "-x", "--json", "/dev/sg0"],
            capture_output=True, text=True, timeout=PATIENCE).stdout)
        daemon = host.start()
        metrics = daemon.wait_for_metrics(lambda metrics: metrics.get("disks", state="ok"))
        ours = daemon.api(f"/{host.disks[0].id}")

    log = theirs["ata_smart_error_log"][name]
    entries = log["table"][:len(blocks)]
    assert log["count"] == 24
    found = [re.search(r"UNC.* = (\d+)$", entry["error_description"]) for entry in entries]
    assert [match and int(match[1]) for match in found] == blocks
    assert [8760 - entry["lifetime_hours"] for entry in entries[:4]] == [0, 0, 88, 800]
    assert errors(metrics) == len(blocks) - 1
    assert evidence(sandbox, "errors").startswith("2 new uncorrected errors")

    attributes = {row["id"]: row for row in theirs["ata_smart_attributes"]["table"]}
    assert [number for number, row in attributes.items() if row["when_failed"] == "now"] == [190]
    assert "attribute 190" in ours["watch_detail"]
    assert f"{attributes[198]['raw']['value']} offline uncorrectable" in ours["watch_detail"]
    assert metrics.get("link_errors_total") == attributes[199]["raw"]["value"] == 12
    assert metrics.get("temperature_celsius") == theirs["temperature"]["current"] == 47
    assert metrics.get("power_on_seconds") == theirs["power_on_time"]["hours"] * 3600
    assert metrics.get("capacity_bytes") == theirs["user_capacity"]["bytes"]
