"""Evidence other than the defect list, ordinary activities, and polls that let a disk rest."""
import pytest

from harness import DAY, Metrics
from reading.test_capture import capture, defectd
from harness.play import LIST_OPCODES, kinds, play, sent, wakes

HOUR = 3600
REQUEST_SENSE = "03"


def status(metrics, disk=None):
    (word,) = metrics.by("status", "disk_status", disk)
    return word


def activity(metrics):
    return next(iter(metrics.by("activity", "disk_activity")), None)


def story(sandbox, rule):
    """A rule's events, as (kind, days since the first event)."""
    events = sandbox.events()
    return [(event["event"], (event["time"] - events[0]["time"]) / DAY)
            for event in events if event.get("rule") == rule]


def told(sandbox, rule):
    return [kind for kind, _ in story(sandbox, rule)]


def warning(rule, fires=True):
    return {rule: "warning"} if fires else {}


def impatient(statements):
    """Settings for a scenario whose last poll, which is in real time, may hang."""
    return "[daemon]\nstuck_after = 200ms" if "hang" in statements else ""


def blocks(count):
    return " ".join(str(7000 + 13 * number) for number in range(count))


@pytest.mark.parametrize("life, fires", [
    ("uncorrected-reads 17", True), ("uncorrected-writes 1", True),
    ("uncorrected-verifies 40", False),
    ("uncorrected-verifies 40; at 1d uncorrected-verifies 41", True),
    ("at 1d uncorrected-writes 2", True),
    ("uncorrected-verifies 40; at 1d uncorrected-verifies 0", False),
    ("uncorrected-verifies 40; at 6h uncorrected-verifies 0; at 1d uncorrected-verifies 2", True),
    ("uncorrected-verifies 40; fault rejected on=log; at 5h clear", False),
    ("uncorrected-reads 17; error-pages off", False)])
def test_which_uncorrected_errors_warn(sandbox, life, fires):
    metrics = play(sandbox, life, "2d").metrics
    assert metrics.alerts() == warning("errors", fires)
    assert status(metrics) == ("warning" if fires else "fine")


@pytest.mark.parametrize("life, last_day", [
    ("uncorrected-reads 17", 30), ("uncorrected-reads 17; every 1d host reboot", 30),
    ("at 2d uncorrected-reads 1; at 9d uncorrected-reads 6; at 20d uncorrected-reads 19", 50),
    ("at 2d uncorrected-reads 5; at 9d uncorrected-reads 0", 32),
    *((f"uncorrected-reads 17; at 20d {blind}; at 45d {sighted}", 45) for blind, sighted in [
        ("fault rejected on=log", "clear"), ("fault host-error", "clear"),
        ("power standby", "power active"), ("unplug", "plug")])])
def test_errors_end_with_a_good_read_30_days_after_the_last(sandbox, life, last_day):
    assert play(sandbox, life, "52d").metrics.alerts() == {}
    assert told(sandbox, "errors") == ["alert", "resolved"]
    assert last_day - 0.01 <= story(sandbox, "errors")[1][1] <= last_day + 1.1


def test_errors_that_were_there_at_the_first_look_are_not_called_new(sandbox):
    play(sandbox, "uncorrected-reads 17")
    (alert,) = sandbox.events("alert")
    assert "17 uncorrected errors of unknown age" in alert["text"]


@pytest.mark.parametrize("setting, life, alerts", [
    ("errors_warning = 5", "uncorrected-reads 4", {}),
    ("errors_warning = 5", "uncorrected-reads 4; at 2h uncorrected-writes 1", warning("errors")),
    ("errors_warning = 0", "uncorrected-reads 900", {}),
    ("self_test_warning = no", "self-test long failed", {}),
    ("drive_warning = no", "exception 0b/14", {}),
    ("drive_warning = no", "exception 5d/10", {"drive": "critical"}),
    ("drive_critical = no", "exception 0b/14", warning("drive"))])
def test_the_settings_of_these_rules(sandbox, setting, life, alerts):
    assert play(sandbox, life, config=f"[alerts]\n{setting}").metrics.alerts() == alerts


@pytest.mark.parametrize("watched", [True, False], ids=["watched", "found"])
@pytest.mark.parametrize("tests, fires", [
    ("long failed", True), ("short failed", True), ("default failed", True),
    ("long passed, short failed", True), ("long failed, short passed", True),
    ("long failed, default passed", True), ("long failed, long aborted", True),
    ("long failed, long running", True), ("long failed, short failed, short passed", True),
    ("long failed, long passed", False), ("short failed, short passed", False),
    ("short failed, long passed", False), ("long aborted", False), ("long running", False)])
def test_a_failed_self_test_stands_until_one_as_thorough_passes(sandbox, tests, fires, watched):
    steps = [f"at {8 * number * watched}h self-test {test}"
             for number, test in enumerate(tests.split(", "), 1)]
    metrics = play(sandbox, "; ".join(steps), "32h").metrics
    assert metrics.alerts() == warning("self_test", fires)
    assert metrics.get("self_test_failed") == fires
    assert sent(sandbox, "1d") == []  # SEND DIAGNOSTIC, which would start a test


@pytest.mark.parametrize("then, events", [
    ("", ["alert"]), ("at 11d host reboot", ["alert"]),
    ("at 11d1h self-test long passed", ["alert", "resolved"])])
def test_a_failure_is_remembered_when_short_tests_push_it_out_of_the_log(sandbox, then, events):
    play(sandbox, f"self-test long failed 81234; every 8h self-test short passed; {then}", "12d")
    assert told(sandbox, "self_test") == events
    assert "81234" in sandbox.events("alert")[0]["text"]


def test_a_drive_without_a_self_test_log_has_no_figure_for_it(sandbox):
    metrics = play(sandbox, "self-test-page off; self-test long failed").metrics
    assert metrics.get("self_test_failed") is None and status(metrics) == "fine"


@pytest.mark.parametrize("channel", ["at 2h exception {}",
                                     "exceptions-page off; at 2h fault sense 1/{} on=power"])
@pytest.mark.parametrize("code, fires", [
    ("0b/03", True), ("0b/04", True), ("0b/05", True), ("0b/14", True),
    ("0b/01", False), ("0b/02", False), ("0b/0a", False), ("0b/96", False)])
def test_the_drive_warns_of_its_medium_and_heads_but_not_of_heat(sandbox, channel, code, fires):
    metrics = play(sandbox, channel.format(code)).metrics
    assert metrics.alerts() == warning("drive", fires)
    assert metrics.state() == "ok" and not metrics.get("failure_predicted")


@pytest.mark.parametrize("code, evidence, rules", [
    ("0b/03", "self-test short failed", {"self_test"}), ("0b/04", "weaken 2", {"pending"}),
    ("0b/05", "scan 4711", {"pending"}), ("0b/14", "weaken 2", {"pending", "drive"})])
def test_a_warning_gives_way_to_the_rule_that_says_the_same(sandbox, code, evidence, rules):
    metrics = play(sandbox, f"at 2h {evidence}; at 2h exception {code}").metrics
    assert set(metrics.alerts()) == {event["rule"] for event in sandbox.events("alert")} == rules


def test_a_warning_of_a_head_gives_way_to_the_head_rule(sandbox):
    metrics = play(sandbox, "every 1d grow 1 head=6; at 19d exception 0b/14", "20d").metrics
    assert "head" in metrics.alerts() and told(sandbox, "drive") == []


@pytest.mark.parametrize("first, then, alerts", [
    ("0b/14", "none", {}), ("0b/14", "0b/01", warning("drive")),
    ("0b/14", "5d/10", {"drive": "critical"}), ("5d/10", "0b/01", {"drive": "critical"})])
def test_heat_does_not_withdraw_bad_news(sandbox, first, then, alerts):
    assert play(sandbox, f"exception {first}; at 6h exception {then}").metrics.alerts() == alerts


@pytest.mark.parametrize("life, history, pending", [
    ("scan 0 sense=3/03/00", "2d", 1), ("scan 0 sense=3/03/00", "45d", 0),
    ("scan 0 sense=3/03/00; at 1d self-test long passed; at 0s host stop", "60d", 0),
    ("scan 4711", "45d", 1), ("scan 4711; at 1d self-test long passed", "2d", 0),
    ("scan 4711; at 1d self-test short passed", "2d", 1),
    ("scan 4711; at 1d self-test long aborted", "2d", 1),
    ("self-test long passed; at 1d scan 4711", "2d", 1), ("scan 4711 sense=1/17/01", "2d", 0)])
def test_which_scan_entries_are_stale(sandbox, life, history, pending):
    metrics = play(sandbox, f"pending-page off; {life}", history).metrics
    assert metrics.get("pending_defects") == pending
    assert metrics.alerts() == warning("pending", pending)


@pytest.mark.parametrize("entry", ["status=4 sense=4/32/00", "status=1 sense=3/32/00"])
def test_scan_entries_that_say_no_spare_is_left(sandbox, entry):
    result = play(sandbox, f"at 2h scan {blocks(60)} {entry}")
    assert result.metrics.alerts() == {"drive": "critical", "pending": "warning"}
    assert result.metrics.get("spares_exhausted") == 1
    assert result.metrics.get("pending_defects") == 60
    assert "Replace the disk now" in result.log and "Scrub" not in result.log


FARM = "vendor SEAGATE; farm on; heads 12"
CANDIDATES = "; ".join(f"at 2h weaken 2 head={head}" for head in range(9))


@pytest.mark.parametrize("pages", ["", "pending-page off", "pending-page off; scan-page off"])
def test_farm_candidates_stand_in_for_the_pending_page(sandbox, pages):
    metrics = play(sandbox, f"{FARM}; {pages}; {CANDIDATES}").metrics
    assert metrics.get("pending_defects") == 18
    assert metrics.alerts() == warning("pending") and metrics.select("alert_head") == []


@pytest.mark.parametrize("pages", ["pending-page off", "pending-page off; scan-page off"])
def test_farm_candidates_that_heal_end_their_alert(sandbox, pages):
    metrics = play(sandbox, f"{FARM}; {pages}; {CANDIDATES}; at 12h heal 18").metrics
    assert metrics.get("pending_defects") == 0
    assert told(sandbox, "pending") == ["alert", "resolved"]


@pytest.mark.parametrize("when", ["0s", "5h"])
@pytest.mark.parametrize("evidence, pending", [
    ("pending 11 12 13 actuator=1", 3), ("pending 11 12 13 actuator=2", 3),
    ("pending 11 12 actuator=1; pending 21 22 actuator=2", 4), ("pending 11 12 13", 3),
    ("pending 11 12; pending 21 actuator=2", 3), ("scan 11 12", 2)])
def test_both_luns_of_a_dual_actuator_are_read(sandbox, when, evidence, pending):
    steps = "; ".join(f"at {when} {step}" for step in evidence.split("; "))
    metrics = play(sandbox, f"actuators 2; {steps}").metrics
    assert len(metrics.disks) == 1 and metrics.get("pending_defects") == pending
    assert metrics.alerts() == warning("pending")


@pytest.mark.parametrize("trouble", ["", "at 9h fault rejected on=log path=2; at 20h clear",
                                     "at 9h unplug path=2", "at 9h fault dead path=1"])
def test_a_counter_that_both_luns_show_is_counted_once(sandbox, trouble):
    metrics = play(sandbox, f"actuators 2; uncorrected-reads 3; {trouble}; "
                            "at 10h uncorrected-reads 5", "3d").metrics
    assert metrics.get("uncorrected_errors_total", operation="read") == 5


def test_a_passing_fault_of_one_lun_invents_no_errors(sandbox):
    metrics = play(sandbox, "actuators 2; uncorrected-reads 3; at 9h fault rejected on=log path=2; "
                            "at 10h uncorrected-reads 4; at 20h clear", "3d",
                   config="[alerts]\nerrors_warning = 5").metrics
    assert metrics.get("uncorrected_errors_total", operation="read") == 4
    assert told(sandbox, "errors") == []


@pytest.mark.parametrize("drive", ["actuators 2", f"actuators 2; paths 2; {FARM}; weaken 3",
                                   f"actuators 2; {FARM}; pending-page off",
                                   f"{FARM}; pending-page off", "self-test long running"])
def test_all_this_evidence_costs_at_most_four_commands_a_poll(sandbox, drive):
    play(sandbox, f"{drive}; grow 4", "3d")
    assert 2 * 192 <= len(sent(sandbox, "", after=DAY)) <= 4 * 192


def test_a_capture_keeps_the_second_lun(sandbox):
    _, path = capture(sandbox, "actuators 2; pending 11 actuator=1; pending 21 22 23 actuator=2")
    metrics = Metrics(defectd("--replay", path, "--once").stdout)
    assert len(metrics.disks) == 1 and metrics.get("pending_defects") == 4


@pytest.mark.parametrize("start, end, fires", [(64, 64000, True), (0, 4000, True),
                                               (64, 72, False), (64000, 64000, False)])
def test_a_vendor_format_list_that_grows(sandbox, start, end, fires):
    metrics = play(sandbox, f"formats vendor; vendor-length {start}; "
                            f"at 5h vendor-length {end}").metrics
    assert metrics.alerts() == warning("growth", fires)
    assert status(metrics) == ("warning" if fires else "fine")


@pytest.mark.parametrize("no_list", [
    "at 1h fault medium-error", "fault medium-error", "at 1h hang on=list", "hang on=list",
    "at 1h fault reservation-conflict", "fault reservation-conflict", "commands none",
    "fault not-found", "privilege off; commands 12", "at 1h fault host-error on=list"])
@pytest.mark.parametrize("drive, evidence, alerts", [
    ("", "uncorrected-reads 2", warning("errors")),
    ("", "self-test long failed", warning("self_test")),
    ("", "exception 0b/14", warning("drive")), ("", "exception 5d/30", {"drive": "critical"}),
    ("", "scan 9 status=4 sense=4/32/00", {"drive": "critical", "pending": "warning"}),
    (f"{FARM}; pending-page off", "weaken 3", warning("pending")),
    ("actuators 2", "pending 9 actuator=2", warning("pending"))])
def test_the_evidence_is_judged_without_a_list(sandbox, no_list, drive, evidence, alerts):
    metrics = play(sandbox, f"{drive}; {no_list}; at 1d {evidence}", "2d",
                   config=impatient(no_list)).metrics
    assert metrics.state() != "ok" and metrics.alerts() == alerts
    assert status(metrics) == min(alerts.values())  # "critical" sorts first


@pytest.mark.parametrize("lists", ["", "grow 4", "at 6h fault medium-error", "commands none",
                                   "at 6h hang on=list", "at 6h fault reservation-conflict"])
def test_a_swapped_drives_troubles_are_not_pinned_on_the_old_one(sandbox, lists):
    metrics = play(sandbox, f"serial BEFORE; {lists}; at 6h swap; at 6h exception 5d/30; "
                            "at 6h weaken 2; at 6h uncorrected-reads 8; "
                            "at 6h self-test long failed", "2d", config=impatient(lists)).metrics
    assert metrics.alerts("BEFORE") == {} and status(metrics, "BEFORE") != "fine"
    for name in ("failure_predicted", "pending_defects", "self_test_failed"):
        assert not metrics.get(name, "BEFORE")


def test_a_sound_successor_does_not_end_the_old_drives_alerts(sandbox):
    metrics = play(sandbox, "serial BEFORE; weaken 2; exception 5d/30; at 6h swap").metrics
    assert metrics.alerts("BEFORE") == {"drive": "critical", "pending": "warning"}


def test_a_swap_is_noticed_though_nothing_else_differs(sandbox):
    assert play(sandbox, "serial BEFORE; at 5h swap").metrics.state("BEFORE") != "ok"


@pytest.mark.parametrize("then", ["at 20h host reboot", "at 20h unplug; at 21h plug"])
def test_a_drive_that_a_format_renames_keeps_its_history(sandbox, then):
    metrics = play(sandbox, "model FIVE12; firmware A1; grow 6; at 2h fault formatting; "
                            "at 9h format; at 9h sector-size 4096; at 9h model FOURK; "
                            f"at 9h firmware B2; at 9h clear; {then}").metrics
    (info,) = metrics.disks
    assert (info["model"], info["firmware"]) == ("FOURK", "B2")
    assert metrics.get("grown_defects") == 0 and status(metrics) == "fine"
    assert kinds(sandbox)[:2] == ["baseline", "reset"]


def not_ready(code, when="2h"):
    return "; ".join(f"at {when} fault sense 2/04/{code} on={commands}"
                     for commands in ("power", "list"))


OPERATIONS = {
    "background test": ("at 2h fault sense 2/04/09 on=power", "ok", "self_test"),
    "logged test": ("at 2h self-test long running", "ok", "self_test"),
    "foreground test": (not_ready("09"), "busy", "self_test"),
    "format": ("at 2h fault formatting", "busy", "format"),
    "sanitize": (not_ready("1b"), "busy", "sanitize"),
    "reservation": ("at 2h fault reservation-conflict", "busy", "reserved"),
}


@pytest.mark.parametrize("host", ["", "at 20h host reboot", "every 1h host start"])
@pytest.mark.parametrize("operation", OPERATIONS)
def test_an_ordinary_operation_is_named_and_is_no_fault(sandbox, operation, host):
    statements, state, doing = OPERATIONS[operation]
    metrics = play(sandbox, f"grow 2; {statements}; {host}", "2d").metrics
    assert (metrics.state(), activity(metrics)) == (state, doing)
    assert status(metrics) == ("fine" if state == "ok" else "busy")
    assert metrics.get("disk_health") == metrics.get("poll_errors_total") == 0
    assert kinds(sandbox) == ["baseline"]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_an_operation_that_is_over_leaves_no_trace(sandbox, operation):
    metrics = play(sandbox, f"{OPERATIONS[operation][0]}; at 30h clear; "
                            "at 30h self-test long passed", "32h").metrics
    assert (status(metrics), activity(metrics), kinds(sandbox)) == ("fine", None, ["baseline"])


def test_a_reservation_may_last_for_months(sandbox):
    metrics = play(sandbox, "at 2h fault reservation-conflict", "70d").metrics
    assert status(metrics) == "busy" and kinds(sandbox) == ["baseline"]


@pytest.mark.parametrize("host", ["", "every 15m host start"])
@pytest.mark.parametrize("history, state", [("3h", "busy"), ("1d", "error")])
def test_a_disk_that_is_never_let_spin_up_becomes_an_error(sandbox, host, history, state):
    metrics = play(sandbox, f"{not_ready('11')}; {host}", history).metrics
    assert metrics.state() == state
    assert (status(metrics) == "unreadable") == (state == "error")


def reads(sandbox, after):
    """The times of the polls that went beyond the power check."""
    return sorted({when for when, _, _, command, *_ in sandbox.commands()
                   if when > after and not command.startswith(REQUEST_SENSE)})


@pytest.mark.parametrize("other", ["", "every 15m host start", "every 5h host reboot",
                                   "every 1h host reload", "actuators 2", "every 7h grow 1",
                                   "at 1h fault busy on=list", "at 1h fault medium-error",
                                   "at 1h fault reservation-conflict", "commands none"])
@pytest.mark.parametrize("parks", ["park-timer 10m", "every 5m power idle-c"])
def test_parked_heads_are_loaded_at_most_four_times_a_day(sandbox, parks, other):
    metrics = play(sandbox, f"{parks}; {other}", "4d").metrics
    times = reads(sandbox, after=DAY)
    assert len(times) >= 3 and status(metrics) != "stale"
    assert all(fifth - first >= DAY for first, fifth in zip(times, times[4:]))


def test_a_parked_disk_is_fine_and_still_watched(sandbox):
    metrics = play(sandbox, "park-timer 10m; at 1d grow 2", "35h").metrics
    assert (status(metrics), activity(metrics)) == ("fine", "parked")
    assert metrics.get("new_defects_total") == 2


@pytest.mark.parametrize("evidence, rule", [
    ("exception 5d/30", "drive"), ("self-test long failed", "self_test"),
    ("uncorrected-reads 1", "errors"), ("pending 9 actuator=2", "pending")])
def test_each_read_of_a_parked_disk_takes_all_its_evidence(sandbox, evidence, rule):
    metrics = play(sandbox, f"actuators 2; park-timer 10m; at 1d {evidence}", "31h").metrics
    assert list(metrics.alerts()) == [rule]


@pytest.mark.parametrize("other", ["", "io-statistics off", "paths 2", "park-timer 5m",
                                   "commands none"])
@pytest.mark.parametrize("delay", ["10m", "20m", "3h"])
def test_polling_lets_the_kernel_suspend_a_disk(sandbox, delay, other):
    metrics = play(sandbox, f"autosuspend {delay}; {other}").metrics
    assert sent(sandbox, "", after=8 * HOUR) == [] and wakes(sandbox) == []
    assert metrics.state() == ("unsupported" if other == "commands none" else "standby")


@pytest.mark.parametrize("timer", ["autosuspend 3h", "park-timer 10m; power idle-b"])
def test_runs_from_a_timer_let_the_disk_rest_too(sandbox, timer):
    play(sandbox, timer, "0")
    assert sent(sandbox, *LIST_OPCODES)
    sandbox.command_log.unlink()
    play(sandbox, timer, "0")
    assert len(sent(sandbox, "")) == len(sent(sandbox, REQUEST_SENSE)) == ("park" in timer)


@pytest.mark.parametrize("timer", ["autosuspend 3h", "park-timer 10m"])
def test_a_disk_in_use_is_polled_whatever_its_timers(sandbox, timer):
    metrics = play(sandbox, f"{timer}; at 12h workload on; at 23h50m grow 1").metrics
    assert metrics.get("new_defects_total") == 1 and activity(metrics) is None
    assert len({when for when, _, _, command, *_ in sandbox.commands()
                if when > 13 * HOUR and command.startswith(LIST_OPCODES)}) == 44
