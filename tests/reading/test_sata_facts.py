"""SATA disks: plain facts, and what is dated by the drive's own clock."""
import pytest

from harness import DAY
from reading.test_sata import acknowledge, evidence, sata, status, vitals

HOUR = 3600
FACTS = "temperature_celsius", "power_on_seconds", "link_errors_total"


def test_facts_follow_the_drive(sandbox):
    metrics = sata(sandbox, "cylinders 1000; heads 2; sectors 500; sector-size 4096; workload on; "
                            "power-on-hours 100; at 5h temperature 51; at 6h link-errors 7", "630m")
    assert [metrics.get(name) for name in FACTS] == [51, 110 * HOUR, 7]
    assert metrics.get("capacity_bytes") == 1000 * 2 * 500 * 4096 and status(metrics) == "fine"


def test_a_healthy_disk_adds_at_most_eight_series(sandbox):
    metrics = sata(sandbox, "statistics-log off; self-test long passed; self-test short passed; "
                            "self-test conveyance passed", "0s")
    names = (*FACTS, "capacity_bytes", "self_test_age_seconds", "uncorrected_errors_total")
    assert sum(len(metrics.select(name)) for name in names) == 7


@pytest.mark.parametrize("drive, celsius, hours, link_errors", [
    ("attribute 9 0x70b300001119; attribute 194 0x001400000022", 34, 4377, 0),
    ("attribute 194 none; attribute 190 0x4e2826250026", 38, 8760, 0),
    ("attribute 194 0; attribute 9 1252948; attribute 199 0x28e9a13", None, None, None),
    ("attribute 194 none; attribute 9 none; attribute 199 none", None, None, None),
    ('model "FUJITSU MHY2120BH"; attribute 9 129691; attribute 199 1234', 35, None, None),
    ('model "TOSHIBA MK5061GSYN"; attribute 9 37432', 35, None, None),
    ('model "Maxtor 4D040H2"', None, None, None),
    ('model "SAMSUNG SV1204H"; attribute 194 350', None, None, None),
    ('model "MAXTOR STM3250310AS"', 35, 8760, 0), ("smart off", None, None, None)])
def test_a_fact_is_given_only_where_it_is_sure(sandbox, drive, celsius, hours, link_errors):
    metrics = sata(sandbox, drive, "0s")
    assert [metrics.get(name) for name in FACTS] == [celsius, hours and hours * HOUR, link_errors]


def test_changing_facts_cost_no_command(sandbox):
    sata(sandbox, "workload on")
    quiet = len(sandbox.commands())
    for path in sandbox.command_log, *sandbox.state.glob("*.json"):
        path.unlink()
    sata(sandbox, "workload on; every 2h temperature 50; every 2h from 1h temperature 30; "
                  "at 3h link-errors 9")
    assert len(sandbox.commands()) == quiet


def test_farm_has_a_clock_of_its_own(sandbox):
    sata(sandbox, "farm on; power-on-hours 50; farm-extra-hours 20000", "0s")
    facts = vitals(sandbox)["facts"]
    assert (facts["power_on_minutes"], facts["farm_power_on_hours"]) == (50 * 60, 20050)


@pytest.mark.parametrize("logs", ["on", "off"])
@pytest.mark.parametrize("hours, words", [("wrap", "hour 65548"), ("stick", "hour 65535 or later")])
def test_a_failure_after_hour_65535_overtakes_an_acknowledgement(sandbox, logs, hours, words):
    drive = (f"ata-logs {logs}; workload on; log-hours {hours}; power-on-hours 65500; "
             "self-test short failed")
    acknowledge(sandbox, drive)
    assert status(sata(sandbox, f"{drive}; power-on-hours 65548", "0s")) == "acked"
    metrics = sata(sandbox, f"{drive}; power-on-hours 65548; self-test short failed", "0s")
    assert status(metrics) == "warning" and words in evidence(sandbox, "self_test")
    assert metrics.by("action", "disk_action") == {"plan": 1}


def test_the_age_of_a_test_is_known_after_its_hour_has_wrapped(sandbox):
    metrics = sata(sandbox, "log-hours wrap; power-on-hours 70000; workload on; "
                            "self-test long passed", "2d")
    assert metrics.by("kind", "self_test_age_seconds") == {"long": pytest.approx(2 * DAY, abs=HOUR)}


@pytest.mark.parametrize("drive, age", [("", 100 * HOUR), ("pending-hours off", 0)])
def test_a_pending_block_from_before_the_install_is_dated(sandbox, drive, age):
    sata(sandbox, f"{drive}; power-on-hours 900; pending 70; power-on-hours 1000", "0s")
    found_at = vitals(sandbox)["pending"][0]["first_seen"]
    assert sandbox.states()[0]["history"]["read_at"] - found_at == pytest.approx(age, abs=60)
