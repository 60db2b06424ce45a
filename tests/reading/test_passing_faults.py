"""A passing fault leaves no trace, no alert ends while its disk is unread, and none flaps."""
import shutil
import time

import pytest

from harness import DAY
from rules.test_drive_evidence import HOUR, impatient, status, story, told, warning
from harness.play import LIST_OPCODES, kinds, play, sent

EVENTS_KEPT = 500
BAD_HEAD = "every 12h from 1d to 10d grow 1 head=4"


def steps(statements, when):
    return "; ".join(f"at {when} {statement}" for statement in statements.split("; "))


def test_polls_go_on_during_a_background_self_test(sandbox):
    metrics = play(sandbox, "at 2h fault sense 2/04/09 on=power; at 10h grow 3; "
                            "at 11h exception 5d/30", "13h").metrics
    assert metrics.get("new_defects_total") == 3 and metrics.alerts() == {"drive": "critical"}
    assert kinds(sandbox) == ["baseline", "growth", "alert"]


@pytest.mark.parametrize("blind", [
    "fault medium-error", "fault not-found", "hang on=list", "fault host-error", "unplug",
    "fault busy", "fault reservation-conflict", "power standby", "fault short"])
def test_a_disk_that_goes_blind_keeps_its_alerts_and_has_no_rates(sandbox, blind):
    metrics = play(sandbox, f"{BAD_HEAD}; at 11d {blind}; at 60d host reboot", "105d",
                   config=impatient(blind)).metrics
    assert metrics.alerts() == {"head": "warning", "growth": "warning"}
    assert "resolved" not in kinds(sandbox)
    for name in ("growth_per_day", "head_growth_per_day", "band_growth_per_day"):
        assert metrics.select(name) == []


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7, 12, 40])
@pytest.mark.parametrize("refusal", ["not-found", "rejected", "sense 5/24/00"])
def test_a_passing_refusal_of_the_list_changes_nothing(sandbox, refusal, count):
    metrics = play(sandbox, f"{BAD_HEAD}; at 11d grow 3 head=4; "
                            f"at 11d fault {refusal} count={count}; at 12d grow 1 head=1",
                   "13d").metrics
    assert metrics.by("head", "head_new_defects_total") == {"1": 1, "4": 22}
    assert told(sandbox, "head") == ["alert"] and kinds(sandbox).count("baseline") == 1
    assert sent(sandbox, *LIST_OPCODES)[-1][:4] == sent(sandbox, *LIST_OPCODES)[0][:4]


def test_old_bytes_that_come_twice_are_not_taken_for_defects(sandbox):
    metrics = play(sandbox, "resid stale; defect 900/6/7; at 2h fault short; at 4h clear").metrics
    assert metrics.by("head", "head_defects") == {"6": 1}
    assert metrics.get("new_defects_total") == 0


def test_nor_are_they_taken_for_blocks(sandbox):
    metrics = play(sandbox, "formats long-block; resid stale; grow 30; at 2h fault short; "
                            "at 4h clear").metrics
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (30, 0)
    assert "reset" not in kinds(sandbox)


LOG_FAULTS = ["rejected on=log", "timeout on=log", "sense 5/24/00 on=log", "busy on=log"]


@pytest.mark.parametrize("after", range(0, 11, 2))
@pytest.mark.parametrize("when", ["0s", "6h"])
@pytest.mark.parametrize("fault", LOG_FAULTS)
def test_one_failure_drops_no_log_page(sandbox, fault, when, after):
    metrics = play(sandbox, "vendor SEAGATE; farm on; weaken 2; "
                            f"at {when} fault {fault} after={after} count=1; "
                            + steps("heal 2; exception 5d/30; self-test short failed; "
                                    "uncorrected-writes 4", "1d"), "2d").metrics
    assert set(metrics.alerts()) == {"drive", "self_test", "errors"}
    assert (metrics.get("pending_defects"), metrics.get("farm_heads")) == (0, 8)
    assert len(metrics.select("uncorrected_errors_total")) == 3


@pytest.mark.parametrize("fault", LOG_FAULTS)
def test_figures_are_unknown_and_alerts_stand_while_log_pages_fail(sandbox, fault):
    metrics = play(sandbox, f"weaken 2; at 2h fault {fault}; at 3h heal 2", "3d").metrics
    assert metrics.state() == "ok" and metrics.alerts() == warning("pending")
    for name in ("pending_defects", "failure_predicted", "self_test_failed",
                 "uncorrected_errors_total"):
        assert metrics.select(name) == []


@pytest.mark.parametrize("fault, found_within", [
    ("fault rejected count=2", HOUR), ("fault not-found count=14", HOUR),
    ("fault rejected; at 3h clear", 8 * HOUR), ("commands none; at 9d commands both", 10 * DAY)])
def test_a_disk_that_refused_at_first_is_asked_again_soon(sandbox, fault, found_within):
    metrics = play(sandbox, f"{fault}; at {found_within + 1}s grow 25",
                   f"{found_within + HOUR}s").metrics
    assert metrics.get("new_defects_total") == 25 and metrics.alerts()["growth"] == "warning"


def test_another_drive_that_cannot_give_its_list_is_not_believed(sandbox):
    metrics = play(sandbox, "serial BEFORE; grow 3; " + steps(
        "swap; fault sense 4/44/00; exception 5d/64", "5h"), "3d").metrics
    assert metrics.alerts("BEFORE") == {} and metrics.get("grown_defects", "BEFORE") == 3


@pytest.mark.parametrize("page", ["on", "off"])
def test_a_list_known_only_by_its_length_grows_again_after_a_format(sandbox, page):
    metrics = play(sandbox, f"format-page {page}; index ignored; transfer-limit 65536; grow 15000; "
                            "at 8h format; at 8h grow 10000; at 16h grow 150").metrics
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (10150, 150)
    assert [kind for kind in kinds(sandbox) if kind != "alert"] == ["baseline", "reset", "growth"]


@pytest.mark.parametrize("host", ["every 15m host start", "at 5h host reboot"])
@pytest.mark.parametrize("fault", ["busy", "becoming-ready"])
def test_busy_becomes_an_error_across_restarts(sandbox, fault, host):
    assert play(sandbox, f"at 1h fault {fault}; {host}").metrics.state() == "error"
    assert kinds(sandbox) == ["baseline", "unreadable"]


@pytest.mark.parametrize("uptime", ["1h", "200d"])
def test_dates_stay_when_the_state_moves_to_another_machine(sandbox, uptime):
    before = play(sandbox, BAD_HEAD, "11d").metrics
    events = sandbox.events()
    after = play(sandbox, "grow 19 head=4; at 0s host stop", uptime).metrics
    assert sandbox.events() == events
    assert after.alerts() == before.alerts() == {"head": "warning", "growth": "warning"}
    assert after.get("baseline_timestamp_seconds") == before.get("baseline_timestamp_seconds")


@pytest.mark.parametrize("boot", [
    "at 50d host reboot -39d; at 50d2h host clock +39d",
    "at 50d host reboot -400d; at 50d2h host clock +400d",
    "at 50d host reboot +400d; at 50d2h host clock -400d",
    "at 50d host reboot -400d; at 50d1h host start; at 50d2h host clock +400d"])
def test_dates_stay_when_the_clock_is_wrong_at_boot(sandbox, boot):
    metrics = play(sandbox, f"at 5d grow 14; at 10d host stop; {boot}", "52d").metrics
    (growth,) = sandbox.events("growth")
    assert time.time() - growth["time"] == pytest.approx(47 * DAY, abs=HOUR)
    assert metrics.get("growth_per_day", window="30d") == 0 and metrics.alerts() == {}


@pytest.mark.parametrize("period", ["73h", "75h", "79h"])
def test_growth_that_hovers_at_its_limit_is_one_alert(sandbox, period):
    play(sandbox, f"every {period} grow 1", "150d")
    assert told(sandbox, "growth") == ["alert"]


@pytest.mark.parametrize("each", [1, 3])
def test_two_bad_heads_are_each_told_once(sandbox, each):
    play(sandbox, f"heads 18; every 4d from 1d grow {each} head=2; "
                  f"every 4d from 3d grow {each} head=11", "150d")
    assert sorted(event["head"] for event in sandbox.events("alert")
                  if event["rule"] == "head") == [2, 11]


def figures(metrics):
    names = ("grown_defects", "glist_complete", "head_defects", "pending_defects", "farm_heads",
             "head_pending_defects", "factory_defects", "failure_predicted", "self_test_failed",
             "uncorrected_errors_total", "poll_period_seconds", "disk_status")
    return {name: metrics.select(name) for name in names}


LESSONS = {
    "command": ("grow 9000", "fault rejected on=list-12", "clear"),
    "command, later": ("grow 9; at 2d grow 9000", "at 1h fault rejected on=list-12", "clear"),
    "format": ("grow 9", "formats long-block", "formats physical-sector long-block"),
    "format, later": ("grow 9", "at 1h formats short-block", "formats physical-sector short-block"),
    "vendor format": ("grow 9", "formats vendor; vendor-length 72", "formats physical-sector"),
    "index refused": ("grow 20000; transfer-limit 65536", "index refused", "index honoured"),
    "index ignored": ("grow 20000; transfer-limit 65536", "index ignored", "index honoured"),
    "subpage list": ("weaken 3", "subpage-list off", "subpage-list on"),
    "way to translate": ("weaken 3", "translate-from none", "translate-from any"),
    "list": ("grow 9", "commands none", "commands both"),
    **{f"{commands} {fault}": (drive, f"fault {fault} on={commands}", "clear")
       for fault in ("rejected", "timeout", "sense 4/44/00")
       for commands, drive in [("log", "vendor SEAGATE; farm on; weaken 3"), ("list", "grow 9"),
                               ("translate", "weaken 3"), ("factory", "factory-list 30"),
                               ("inquiry", "grow 9")]},
}


@pytest.mark.parametrize("lesson", LESSONS)
def test_what_a_fault_taught_is_unlearned_when_it_passes(sandbox, lesson):
    drive, fault, cure = LESSONS[lesson]
    clean = figures(play(sandbox, drive, "2d1h").metrics)
    shutil.rmtree(sandbox.state)
    healed = play(sandbox, f"{drive}; {fault}; at 1d {cure}; at 2d host start", "6d").metrics
    assert figures(healed) == clean


@pytest.mark.parametrize("fault", ["rejected", "timeout", "sense 4/44/00"])
def test_the_mode_pages_are_asked_for_again(sandbox, fault):
    metrics = play(sandbox, f"heads 14; standby-timer 2h; workload on; fault {fault} on=mode; "
                            "at 1d clear; at 6d workload off", "7d").metrics
    assert sandbox.states()[0]["profile"]["heads"] == 14
    assert metrics.state() == "standby"


@pytest.mark.parametrize("host", ["", "every 6h host start"])
@pytest.mark.parametrize("hang", ["hang on=log", "at 1h hang on=log", "hang on=factory",
                                  "hang on=translate", "hang on=mode"])
def test_an_extra_that_always_hangs_costs_few_timeouts(sandbox, hang, host):
    metrics = play(sandbox, f"weaken 2; factory-list 9; {hang}; {host}; at 59d grow 1; "
                            "at -1s release", "60d").metrics
    times = [when for when, *_, result in sandbox.commands() if result == "hung"]
    assert 2 <= len(times) and sum(when > 30 * DAY for when in times) <= 8
    assert metrics.state() == "ok" and metrics.get("new_defects_total") == 1


CAUSES = {
    "pending": ("weaken 1", "heal 1"),
    "self_test": ("self-test short failed", "self-test short passed"),
    "drive": ("exception 0b/14", "exception none"),
    "total": ("grow 45", "shrink 45"),
}


@pytest.mark.parametrize("host", ["", "every 10h host reboot"])
@pytest.mark.parametrize("back, ends", [(4, 12), (10, 11)])
@pytest.mark.parametrize("rule", CAUSES)
def test_an_alert_that_is_back_within_a_week_needs_a_quiet_week(sandbox, rule, back, ends, host):
    cause, cure = CAUSES[rule]
    play(sandbox, f"at 1d {cause}; at 2d {cure}; at {back}d {cause}; at {back + 1}d {cure}; {host}",
         "14d")
    assert told(sandbox, rule) == ["alert", "resolved"] * 2
    assert [day for _, day in story(sandbox, rule)] == pytest.approx([1, 2, back, ends], abs=0.6)


@pytest.mark.parametrize("rule, cause, cure", [
    *((rule, *CAUSES[rule]) for rule in CAUSES), ("drive", "exception 5d/30", "exception none")])
def test_a_cause_that_comes_and_goes_daily_is_told_twice(sandbox, rule, cause, cure):
    play(sandbox, f"every 1d {cause}; every 1d from 1d12h {cure}", "25d")
    assert told(sandbox, rule) == ["alert", "resolved", "alert"]


def test_errors_that_are_back_within_a_week_stand_a_week_longer(sandbox):
    play(sandbox, "uncorrected-reads 10; at 33d uncorrected-reads 11", "72d")
    assert [day for _, day in story(sandbox, "errors")] == pytest.approx([0, 30, 33, 70], abs=0.6)


@pytest.mark.parametrize("then", ["", "at 19d clear"])
def test_a_week_of_blindness_is_not_a_quiet_week(sandbox, then):
    metrics = play(sandbox, "at 1d weaken 1; at 2d heal 1; at 3d weaken 1; at 4d heal 1; "
                            f"at 4d1h fault host-error; {then}", "20d").metrics
    assert metrics.alerts() == warning("pending")


@pytest.mark.parametrize("rule, life, history, stands", [
    ("growth", "at 1d grow 5; at 10d grow 5", "35d", True),
    ("growth", "at 1d grow 6; at 10d grow 4", "35d", False),
    ("total", "grow 40; at 1d shrink 4", "2d", True),
    ("total", "grow 40; at 1d shrink 5", "2d", False)])
def test_an_alert_holds_somewhat_below_its_limit(sandbox, rule, life, history, stands):
    play(sandbox, life, history)
    assert told(sandbox, rule) == (["alert"] if stands else ["alert", "resolved"])


@pytest.mark.parametrize("rule, life", [("head", "every 9d grow 1 head=4; every 31d grow 1 head=1"),
                                        ("cylinder", "scratch 900/3/5; every 7d spread 1")])
def test_a_slow_pattern_is_one_alert(sandbox, rule, life):
    play(sandbox, life, "200d")
    assert told(sandbox, rule) == ["alert"]


@pytest.mark.parametrize("host", ["", "every 15m host start"])
@pytest.mark.parametrize("fault", ["medium-error", "host-error", "timeout"])
def test_one_failed_poll_is_no_event(sandbox, fault, host):
    metrics = play(sandbox, f"{host}; every 5h to 20h fault {fault}; "
                            "every 5h from 5h10m clear").metrics
    assert metrics.get("poll_errors_total") == (0 if host else 4)  # counted since the start
    assert kinds(sandbox) == ["baseline"] and status(metrics) == "fine"


def test_a_disk_that_is_unreadable_every_few_hours_is_told_twice(sandbox):
    play(sandbox, "every 5h fault medium-error; every 5h from 6h clear", "30d")
    assert kinds(sandbox) == ["baseline", "unreadable", "resolved", "unreadable"]


@pytest.mark.parametrize("routine", ["every 15m from 2h grow 1",
                                     "every 30m from 2h unplug; every 30m from 2h15m plug",
                                     "every 30m from 2h grow 1; every 30m from 2h15m shrink 1"])
def test_routine_events_push_no_alert_out_of_the_log(sandbox, routine):
    result = play(sandbox, f"at 15m weaken 1; at 1h heal 1; {routine}", "6d")
    assert result.log.count("\n") > EVENTS_KEPT >= len(sandbox.events())
    assert kinds(sandbox)[0] == "baseline" and told(sandbox, "pending") == ["alert", "resolved"]
