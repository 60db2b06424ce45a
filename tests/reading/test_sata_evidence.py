"""A SATA disk counts as fine or unsupported only on evidence. A count that falls and then returns
to its peak has not grown."""
import json

import pytest

from harness import DAY
from harness.play import kinds, play, wakes
from reading.test_sata import SEAGATE, sata, sources, status
from reading.test_sata_rest import reads

# What libata gives for a failed ATA command, what older kernels give, and a translator's refusals.
FAILURES = ["sense b/00/00", "sense 5/21/04"]
REFUSALS = ["sense 5/24/00", "rejected"]
MEGARAID = ["member on; registers busy", "member on; registers host-error"]


@pytest.mark.parametrize("sickness", [
    *(f"fault {fault} on={scope}" for fault in FAILURES + REFUSALS
      for scope in ("list", "inquiry")),
    *(f"fault {fault} on=all" for fault in FAILURES),
    "statistics-log off; fault sense b/00/00 on=list; fault sense b/00/00 on=verdict",
    "smart off; fault sense b/00/00 on=log", "attribute 5 none; fault timeout on=log",
    "attribute 5 none; fault sense b/00/00 on=log after=2"])
def test_a_disk_that_is_sick_at_first_sight_is_unreadable(sandbox, sickness):
    metrics = sata(sandbox, f"workload on; {sickness}", "2d")
    assert (status(metrics), metrics.state()) == ("unreadable", "error")
    assert kinds(sandbox) == ["unreadable"]


def test_failing_smart_is_not_excused_by_statistics_that_still_count(sandbox):
    metrics = sata(sandbox, "attribute 5 0; grow 8; at 5h fault sense b/00/00 on=list")
    assert status(metrics) == "unreadable"


@pytest.mark.parametrize("fault", REFUSALS)
def test_a_controller_that_passes_nothing_makes_no_disk_unreadable(sandbox, fault):
    metrics = sata(sandbox, f"workload on; fault {fault} on=all", "3d")
    assert metrics.state() == "unsupported" and "unreadable" not in kinds(sandbox)


@pytest.mark.parametrize("fault", FAILURES + REFUSALS)
@pytest.mark.parametrize("drive", ["registers descriptor", "registers none", "registers refused",
                                   "power-page off", *MEGARAID])
def test_an_idle_disk_that_fails_every_command_is_unreadable(sandbox, drive, fault):
    metrics = sata(sandbox, f"{drive}; workload on; at 10m workload off; "
                            f"at 1h fault {fault} on=all; at 2h host start",
                   "14h")
    assert status(metrics) == "unreadable" and kinds(sandbox) == ["baseline", "unreadable"]
    assert max(reads(sandbox)) < 3600


def test_a_sleeping_disk_that_fails_the_check_is_not_woken_and_recovers(sandbox):
    metrics = sata(sandbox, "at 1h power standby; at 2h fault sense b/00/00 on=all; at 9h clear; "
                            "at 20h io", "3d")
    assert wakes(sandbox) == [] and status(metrics) == "fine"
    assert kinds(sandbox) == ["baseline", "unreadable", "resolved"]


@pytest.mark.parametrize("drive", [*MEGARAID, "fault sense b/00/00 on=power",
                                   "member on; fault host-error on=power"])
def test_a_disk_that_only_fails_to_tell_its_power_state_is_read_when_used(sandbox, drive):
    metrics = sata(sandbox, f"{drive}; power-page off; standby-timer 1m; grow 5; "
                            "workload on; at 5m workload off; "
                            "every 317m io; at 7h host start; at 1d grow 2", "2d")
    assert wakes(sandbox) == [] and metrics.get("new_defects_total") == 2
    assert status(metrics) == "fine" and "unreadable" not in kinds(sandbox)


@pytest.mark.parametrize("drive", [*MEGARAID, "registers busy", "registers host-error"])
def test_firmware_that_fails_a_request_for_registers_costs_no_error(sandbox, drive):
    metrics = sata(sandbox, f"{drive}; workload on; at 5h exception 5d/10")
    assert metrics.alerts() == {"drive": "critical"} and metrics.get("poll_errors_total") == 0


def test_reallocations_that_only_the_statistic_comes_to_count_are_growth(sandbox):
    metrics = sata(sandbox, "attribute 5 0; at 20h host start; every 1d from 1d to 5d grow 50",
                   "6d")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (250, 250)
    assert metrics.alerts()["total"] == "critical"


def test_what_the_statistic_counted_unwatched_is_a_baseline(sandbox):
    sata(sandbox, "attribute 5 0", "1h")
    (path,) = sandbox.state.glob("*.json")
    state = json.loads(path.read_text())
    for member in "compared", "old_errors", "power_check", "model":
        del state["profile"][member]
    del state["history"]["peak"], state["errors"]["fell_from"]
    path.write_text(json.dumps(state))
    metrics = sata(sandbox, "attribute 5 0; grow 224", "0s")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (224, 0)


def test_the_attribute_takes_over_again_when_it_passes_the_statistic(sandbox):
    metrics = sata(sandbox, "attribute 5 0; statistic reallocated 8; at 9h attribute 5 300")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (300, 0)


@pytest.mark.parametrize("when", ["", "at 7h "])
@pytest.mark.parametrize("drive, source", [("attribute 197 0", "device_statistics"),
                                           ("attribute 197 0; statistic candidates 0",
                                            "pending_defects_log")])
def test_pending_sectors_are_seen_in_whichever_source_counts_them(sandbox, drive, source, when):
    metrics = sata(sandbox, f"{drive}; {when}weaken 3")
    assert metrics.get("pending_defects") == 3 and metrics.alerts() == {"pending": "warning"}
    assert sources(sandbox)["pending"] == source


@pytest.mark.parametrize("old", [0, 100])
def test_errors_that_only_the_statistic_counts_are_seen_as_they_come(sandbox, old):
    metrics = sata(sandbox, f"{SEAGATE}; statistic uncorrectable {old}; "
                            f"at 5h statistic uncorrectable {old + 2}; at 9h host start")
    assert metrics.get("uncorrected_errors_total", operation="read") == 2
    assert metrics.alerts() == {"errors": "warning"}


@pytest.mark.parametrize("counts, new", [
    ((0, 149), 0), ((0, 149, 150, 152), 2), ((0, 75, 150), 0), ((20, 120), 0), ((0, 160), 10),
    ((0, 149, 0, 148), 0), ((0, 3, 0, 3, 5), 5)])
def test_a_count_that_returns_after_a_fall_is_no_growth(sandbox, counts, new):
    steps = "; ".join(f"at {2 * step}h attribute 5 {count}; at {2 * step + 1}h host start"
                      for step, count in enumerate(counts, 1))
    assert sata(sandbox, f"attribute 5 150; {steps}").get("new_defects_total") == new


@pytest.mark.parametrize("back, new", [(149, 0), (150, 0), (153, 3)])
def test_a_heads_count_that_returns_is_no_growth(sandbox, back, new):
    metrics = sata(sandbox, "farm on; grow 150 head=1; at 5h farm-head 1 reallocated=0; "
                            f"at 13h host start; at 14h farm-head 1 reallocated={back}")
    assert metrics.get("farm_head_reallocated_sectors", head=1) == back
    assert (metrics.get("head_new_defects_total", head=1) or 0) == new


@pytest.mark.parametrize("vendor", ["ATA", "SIMULATE"])
@pytest.mark.parametrize("back, new", [(54, 0), (53, 0), (56, 2), (1, 1)])
def test_a_total_of_errors_that_returns_is_not_new(sandbox, vendor, back, new):
    play(sandbox, f"vendor {vendor}; uncorrected-reads 54; at 5h uncorrected-reads 0; "
                  f"at 13h host start; at 14h uncorrected-reads {back}", f"{DAY}s")
    assert sandbox.states()[0]["errors"]["total"] == 54 + new
