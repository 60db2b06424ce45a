"""Pending blocks, failure predictions, the factory list, and when alerts start and end."""
import pytest

from harness.play import kinds, play, sent, without_verdicts


def alerts(sandbox):
    return [(event["event"], event["rule"], event.get("severity"))
            for event in sandbox.events() if "rule" in event]


@pytest.mark.parametrize("quirk", ["", "translate-from short-block", "translate-from long-block",
                                   "translate-to bytes-from-index", "translation several"])
def test_pending_blocks_are_placed_once_each(sandbox, quirk):
    metrics = play(sandbox, f"{quirk}; at 1h weaken 3 head=2; at 2h weaken 1 head=6; "
                            "at 5h host start").metrics
    assert metrics.get("pending_defects") == 4
    assert metrics.by("head", "head_pending_defects") == {"2": 3, "6": 1}
    assert len(sent(sandbox, "1c")) == 4
    assert "3 unreadable blocks awaiting reassignment, all on head 2" in (
        sandbox.events("alert")[0]["text"])


@pytest.mark.parametrize("quirk, config, retries", [
    ("translate-from none", "", 3), ("translation reserved", "", 0),
    ("", "[daemon]\ntranslate = no", 0)])
def test_a_drive_that_cannot_translate_still_gets_its_count(sandbox, quirk, config, retries):
    metrics = play(sandbox, f"{quirk}; weaken 3", config=config).metrics
    assert metrics.get("pending_defects") == 3
    assert metrics.select("head_pending_defects") == []
    assert metrics.alerts() == {"pending": "warning"}
    assert len(sent(sandbox, "1d", after=0)) == 4 * retries  # Each retry asks in four ways.


def test_translations_are_bounded_for_each_poll(sandbox):
    metrics = play(sandbox, "weaken 100 head=1").metrics
    times = [when for when, _, _, command, *_ in sandbox.commands() if command.startswith("1d")]
    assert [times.count(when) for when in sorted(set(times))] == [32, 32, 32, 4]
    assert metrics.get("head_pending_defects", head=1) == 100


@pytest.mark.parametrize("pending_page", ["on", "off"])
def test_the_background_scan_adds_what_is_still_unreadable(sandbox, pending_page):
    metrics = play(sandbox, f"pending-page {pending_page}; at 1h scan 10/1/1 20/1/1 30/4/1; "
                            "at 1h scan 40/5/1 status=2; at 5h scan 20/1/1 status=6").metrics
    assert metrics.by("head", "head_pending_defects") == {"1": 1, "4": 1}


def test_a_block_on_both_pages_counts_once(sandbox):
    assert play(sandbox, "pending 10/1/1; scan 10/1/1").metrics.get("pending_defects") == 1


def test_a_drive_without_the_pages_has_no_pending_count(sandbox):
    metrics = play(sandbox, "pending-page off; scan-page off").metrics
    assert metrics.get("pending_defects") is None


def test_reassignment_ends_the_pending_alert(sandbox):
    metrics = play(sandbox, "at 1h weaken 2; at 2h reassign 2").metrics
    assert (metrics.get("pending_defects"), metrics.get("new_defects_total")) == (0, 2)
    assert alerts(sandbox) == [("alert", "pending", "warning"), ("resolved", "pending", None)]


@pytest.mark.parametrize("code, words", [("5d/64", "predicts its own failure (code 5D/64)"),
                                         ("32/00", "has no spare sectors left")])
def test_a_failure_that_the_drive_reports_is_critical(sandbox, code, words):
    result = play(sandbox, f"at 1h exception {code}")
    assert result.metrics.alerts() == {"drive": "critical"}
    assert result.metrics.get("disk_health") == 2
    assert without_verdicts(result.log).count(words) == 1


def test_a_prediction_in_sense_alone_does_not_flap(sandbox):
    metrics = play(sandbox, "at 1h fault sense 0/5d/10 on=power").metrics
    assert metrics.state() == "ok"
    assert alerts(sandbox) == [("alert", "drive", "critical")]


def test_a_drive_too_sick_to_give_its_list_is_still_heard(sandbox):
    metrics = play(sandbox, "fault medium-error; exception 5d/10").metrics
    assert metrics.alerts() == {"drive": "critical"}


def test_a_failing_log_page_costs_only_its_own_figures(sandbox):
    metrics = play(sandbox, "at 1h fault medium-error on=log; at 2h grow 1").metrics
    assert metrics.state() == "ok" and metrics.get("new_defects_total") == 1


def test_pages_are_found_even_if_the_first_survey_fails(sandbox):
    metrics = play(sandbox, "weaken 2; fault medium-error on=log count=2").metrics
    assert metrics.get("pending_defects") == 2


def test_error_counters_and_farm(sandbox):
    metrics = play(sandbox, "vendor SEAGATE; farm on; grow 3 head=2; weaken 1 head=5; "
                            "at 1h uncorrected-reads 7").metrics
    assert metrics.by("operation", "uncorrected_errors_total") == {
        "read": 7, "write": 0, "verify": 0}
    assert metrics.by("head", "farm_head_reallocated_sectors") == {"2": 3}
    assert metrics.by("head", "farm_head_reallocation_candidates") == {"5": 1}


def test_farm_is_asked_of_seagate_alone(sandbox):
    assert play(sandbox, "vendor HGST; farm on").metrics.get("farm_heads") is None
    assert sent(sandbox, "4d007d") == []


def test_the_factory_list_is_read_once_and_kept_apart(sandbox):
    metrics = play(sandbox, "factory 100/2/50 900/3/1; at 1h host start; "
                            "at 2h defect 101/2/50; at 3h defect 5000/2/50").metrics
    assert (metrics.get("factory_defects"), metrics.get("grown_defects")) == (2, 2)
    assert sent(sandbox, "b71", after=0) == []
    assert ["next to a factory defect" in event["text"] for event in sandbox.events("growth")] == [
        True, False]


def test_a_failing_head_is_named_with_its_evidence(sandbox):
    metrics = play(sandbox, "slot 7; at 1d grow 1 head=5; every 2d from 2d grow 1 head=2",
                   "16d").metrics
    assert metrics.alerts() == {"head": "warning"}
    assert metrics.get("alert_head", rule="head", head=2) == 1
    (alert,) = sandbox.events("alert")
    assert alert["head"] == 2 and "new damaged spots in 30 days are on head 2 of 8" in alert["text"]


def test_farm_gives_the_head_count_where_the_geometry_page_is_absent(sandbox):
    play(sandbox, "vendor SEAGATE; farm on; geometry-page off; every 2d grow 1 head=0", "16d")
    assert "on head 0 of 8" in sandbox.events("alert")[0]["text"]


def test_one_scratch_is_not_a_failing_head(sandbox):
    metrics = play(sandbox, "at 1d scratch 5000/2/17 30", "20d").metrics
    assert metrics.alerts() == {"growth": "warning"}


def test_a_spreading_scratch_fires_cylinder(sandbox):
    metrics = play(sandbox, "at 1d scratch 5000/2/17 1; every 2d from 3d spread 1", "14d").metrics
    assert metrics.alerts() == {"cylinder": "warning"}
    assert "cylinders 5000-5004 of head 2" in sandbox.events("alert")[0]["text"]


def test_a_rule_reports_when_it_starts_worsens_and_ends(sandbox):
    play(sandbox, "formats long-block; at 1d grow 9; at 2d grow 1; at 3d grow 29; at 4d grow 1; "
                  "at 5d grow 60; at 10d host start", "40d")
    assert alerts(sandbox) == [("alert", "growth", "warning"), ("alert", "total", "warning"),
                               ("alert", "growth", "critical"), ("resolved", "growth", None)]


@pytest.mark.parametrize("later, left", [("", {"growth": "warning"}), ("at 31d power active", {})])
def test_only_a_read_ends_the_alert_of_a_sleeping_disk(sandbox, later, left):
    life = f"formats long-block; at 1h grow 12; at 2h power standby; {later}"
    assert play(sandbox, life, "32d").metrics.alerts() == left
    assert ("resolved" in kinds(sandbox)) == (not left)


def test_limits_can_be_set_for_one_disk(sandbox):
    metrics = sandbox.once("disk sda\nserial OLD1\ngrow 60\ndisk sdb\ngrow 60\ndisk sdc\ngrow 60",
                           config="""
        [disk old*]
        total_warning = 120
        [disk /dev/sdc]
        total_critical = 60
        [alerts]
        total_warning = 50""").metrics
    assert [metrics.alerts(disk) for disk in ("sda", "sdb", "sdc")] == [
        {}, {"total": "warning"}, {"total": "critical"}]


def test_an_old_steady_list_warns_once_and_can_be_acknowledged_until_it_grows(sandbox):
    daemon = sandbox.start("history 10d\ndisk sda\ngrow 60")
    assert kinds(sandbox) == ["baseline", "alert"]
    assert daemon.control(command="ack", disk=daemon.metrics().id("sda"))["acknowledged"] == 1
    daemon.kill()

    quiet = sandbox.once("disk sda\ngrow 60").metrics
    assert quiet.get("disk_health") == 0 and quiet.get("alert_acknowledged") == 1
    assert sandbox.once("disk sda\ngrow 61").metrics.get("disk_health") == 1
    assert kinds(sandbox) == ["baseline", "alert", "acknowledged", "growth", "alert"]


def test_the_growth_alert_rounds_its_count_as_the_rates_do(sandbox):
    metrics = play(sandbox, "at 1h host stop; at 2d grow 21; at 40d host start", "40d").metrics
    assert metrics.get("new_defects_total") == 21
    assert "16 new grown defects in 30 days" in sandbox.events("alert")[0]["text"]  # It is 15.8.
