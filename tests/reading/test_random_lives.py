"""Random lives of a disk, each played clean and again with faults that pass.

DEFECTD_LIVES=500 plays more of them.
"""
import os
import random
import shutil

import pytest

from harness import DAY
from harness.play import play

HOUR = 3600
LIFE, QUIET = 40 * DAY, 7 * DAY  # long enough for alerts to age out
SEEDS = range(int(os.environ.get("DEFECTD_LIVES", 25)))

QUIRKS = [
    ["commands 10", "commands 12", "privilege off"],
    ["formats bytes-from-index", "formats extended-sector", "formats long-block",
     "formats short-block long-block", "formats bytes-from-index long-block"],
    ["other-format 1c01", "other-format silent", "other-format refused"],
    ["sense descriptor"], ["allocation exact"], ["generation off"], ["resid zero", "resid stale"],
    ["order occurrence", "order shuffled; duplicates on"], ["paths 2", "actuators 2"],
    ["vendor SEAGATE; farm on"], ["pending-page off", "scan-page off", "subpage-list off"],
    ["translate-from short-block", "translate-to bytes-from-index", "translate-from none"],
    ["factory-list 40"], ["park-timer 10m", "io-statistics off"],
]
SATA_QUIRKS = [
    ["registers fixed", "registers none; workload on", "registers misplaced; workload on"],
    ["ata-logs off", "statistics-log off", "pending-page off", "attribute 5 none"],
    ["attribute 197 none"], ["farm on"], ["elements on"], ["sectors-per-read 1"], ["paths 2"],
    ["physical-sectors 8"], ["resid zero", "resid stale"], ["identify-page off"],
    ["park-timer 10m", "power-page off", "io-statistics off"],
]
# Each of these fails every command in its scope. The others spoil only lists, or only some.
FAILURES = ["not-found", "medium-error", "rejected", "sense 5/24/00", "sense 4/44/00", "busy",
            "unit-attention", "becoming-ready", "host-error", "timeout", "dead", "denied"]
OTHER_FAULTS = ["glistv-clear", "plistv-set", "short", "stale", "formatting",
                "reservation-conflict", "sense 2/04/09 on=power"]
SCOPES = ["all", "power", "inquiry", "mode", "log", "translate", "list", "list-10", "list-12",
          "entries", "factory"]
ABSENCES = [("host stop", "host start"), ("host stop", "host reboot"), ("unplug", "plug"),
            ("suspended on", "suspended off"), ("power stopped", "power active")]
EVIDENCE = {**dict.fromkeys(["total", "growth", "head", "cylinder"], "list"),
            **dict.fromkeys(["pending", "errors", "self_test", "drive"], "log")}
SATA_EVIDENCE = {"self_test": "log"}  # the others have several sources
FIGURES = ["grown_defects", "glist_complete", "glist_bytes", "new_defects_total", "head_defects",
           "head_new_defects_total", "pending_defects", "head_pending_defects", "factory_defects",
           "failure_predicted", "spares_exhausted", "self_test_failed", "uncorrected_errors_total",
           "farm_head_reallocated_sectors", "farm_head_reallocation_candidates", "disk_state"]


def places(chance, most, head=None):
    return " ".join(f"{chance.randrange(300000)}/{head or chance.randrange(8)}/"
                    f"{chance.randrange(1700)}" for _ in range(chance.randint(1, most)))


def random_life(chance, sata):
    """Returns events that stay in the drive's list or logs, so a later poll must find them."""
    life = ["vendor ATA"] if sata else []
    life += [chance.choice(group) for group in (SATA_QUIRKS if sata else QUIRKS)
             if chance.random() < 0.25]
    life.append(f"defect {places(chance, 45)}")
    exception = chance.choice(["5d/10", "5d/64", "0b/03", "0b/05", "0b/14", "0b/01"])
    errors = 0
    times = [chance.randrange(HOUR, chance.choice([5 * DAY, LIFE])) for _ in range(18)]
    for when in sorted(times):
        errors += chance.randint(1, 3)
        step = chance.choice([
            f"defect {places(chance, 12)}", f"defect {places(chance, 6, head=3)}",
            f"pending {places(chance, 4)}", "heal 4", "reassign 4",
            f"scan {chance.randrange(5000, 5004)} status={chance.choice([1, 2, 4, 6])}",
            f"uncorrected-{chance.choice(['reads', 'writes', 'verifies'])} {errors}",
            f"self-test {chance.choice(['short', 'long'])} "
            f"{chance.choice(['passed', 'failed', 'aborted'])}",
            f"exception {chance.choice([exception, 'none'])}"])
        life.append(f"at {when}s {step}")
    return life


def random_troubles(chance):
    """Yields outages as (start, end, first statement, last statement, what cannot be read)."""
    end = 60
    while (start := end + chance.randrange(1, 3 * DAY)) < LIFE:
        end = min(start + chance.randrange(1, chance.choice([HOUR, 8 * HOUR, 6 * DAY])), LIFE)
        kind, scope = chance.choice(FAILURES), chance.choice(SCOPES + ["all", "list", "log"] * 2)
        yield start, end, *chance.choice([
            (f"fault {kind} on={scope}", "clear", scope),
            (f"fault {kind} on={scope}", "clear", scope),
            (f"fault {kind} on={scope} after={chance.randrange(12)} count={chance.randint(1, 9)}",
             "clear", None),
            (f"fault {kind} on={scope} path=1", "clear", None),
            (f"fault {chance.choice(OTHER_FAULTS)}", "clear", None),
            (*chance.choice(ABSENCES), "all")])


def statements(troubles, restarts):
    return [*(f"at {start}s {first}; at {end}s {last}" for start, end, first, last, _ in troubles),
            *restarts]


def outcome(sandbox, life):
    shutil.rmtree(sandbox.state, ignore_errors=True)
    metrics = play(sandbox, "; ".join(life), f"{LIFE + QUIET}s").metrics
    sandbox.command_log.unlink()
    (state,) = sandbox.states()
    listed = " ".join(seen.get("present", "") for seen in state["history"]["sightings"])
    return {"format": state["history"]["format"], "list": sorted(listed.split()),
            **{name: metrics.select(name) for name in FIGURES}}


def ended_unread(sandbox, troubles, evidence):
    """Returns the alerts that ended while their evidence could not be read. It allows a minute of
    slack, because a disk without registers takes its baseline up to that long after the start."""
    origin = sandbox.events("baseline")[0]["time"]
    return [(event["rule"], event["time"] - origin, first)
            for event in sandbox.events("resolved") if event.get("rule")
            for start, end, first, _, unread in troubles
            if unread in ("all", evidence.get(event["rule"], "all"))
            and start <= event["time"] - origin < end - 60]


def draw(seed, sata):
    chance = random.Random(seed)
    life, troubles = random_life(chance, sata), list(random_troubles(chance))
    if any("workload on" in statement for statement in life):  # which would start it again
        troubles = [trouble for trouble in troubles if trouble[2] != "power stopped"]
    times = [chance.randrange(HOUR, LIFE) for _ in range(5)]
    restarts = [f"at {when}s host {chance.choice(['start', 'reboot'])}" for when in times
                if not any(start <= when <= end and first == "host stop"
                           for start, end, first, *_ in troubles)]
    return life, troubles, restarts


@pytest.mark.parametrize("seed, sata", [*((seed, False) for seed in SEEDS),
                                        *((seed, True) for seed in SEEDS[::3])])
def test_passing_faults_leave_no_trace_after_a_quiet_week(sandbox, seed, sata):
    life, troubles, restarts = draw(seed, sata)
    clean = outcome(sandbox, life)
    assert clean["grown_defects"][0][1] > 0
    assert len(clean["list"]) == (0 if sata else clean["grown_defects"][0][1])
    assert outcome(sandbox, life + statements(troubles, restarts)) == clean
    assert ended_unread(sandbox, troubles, SATA_EVIDENCE if sata else EVIDENCE) == []
