"""How urgent a disk is, what to do about it, and when a person is told."""
import re
import socket

import pytest

from harness import DAY, wait_for
from harness.play import play

SATA = "vendor ATA; "


def action(result):
    return next(iter(result.metrics.by("action", "disk_action")), None)


def advice(result):
    (text,) = result.metrics.by("advice", "disk_verdict_info")
    return text


def verdicts(sandbox):
    """As (day, status, action)."""
    start = sandbox.events()[0]["time"]
    return [(round((event["time"] - start) / DAY), event["status"], event["action"])
            for event in sandbox.events("verdict")]


@pytest.mark.parametrize("life, alerts, wanted", [
    ("at 1d exception 5d/64", {"drive": "critical"}, "replace"),
    ("at 1d weaken 99; translate-from none", {"pending": "warning"}, "repair"),
    ("at 1d weaken 100; translate-from none", {"pending": "critical"}, "replace"),
    ("at 1d uncorrected-reads 19", {"errors": "warning"}, "repair"),
    ("at 1d uncorrected-reads 20", {"errors": "critical"}, "replace"),
    ("uncorrected-reads 5000", {"errors": "warning"}, "repair"),
    ("uncorrected-reads 10", {"errors": "warning"}, "repair"),
    ("uncorrected-reads 9", {}, None),
    ("uncorrected-writes 1", {"errors": "warning"}, "repair"),
    ("uncorrected-reads 9; at 1d uncorrected-reads 10", {"errors": "warning"}, "repair"),
    ("at 1d grow 10", {"growth": "warning"}, "plan"),
    ("at 1d self-test long failed", {"self_test": "warning"}, "repair"),
    ("at 1d self-test long failed; at 2d self-test short failed", {"self_test": "warning"}, "plan"),
    ("at 1d self-test long failed; at 30h self-test long passed; at 2d self-test long failed",
     {"self_test": "warning"}, "repair"),
    ("grow 40", {"total": "warning"}, "watch"),
    ("grow 200", {"total": "critical"}, "replace"),
    ("at 1d exception 0b/14", {"drive": "warning"}, "watch"),
    ("at 1d fault timeout", {}, "check"),
    ("exception 5d/64; at 1d unplug", {"drive": "critical"}, "check")])
def test_each_kind_of_evidence_has_its_action(sandbox, life, alerts, wanted):
    result = play(sandbox, life, "3d")
    assert (result.metrics.alerts(), action(result)) == (alerts, wanted)
    assert [row[2] for row in verdicts(sandbox)][-1:] == [wanted] * bool(wanted)


def test_old_read_errors_that_raise_nothing_are_shown(sandbox):
    daemon = sandbox.start("history 1h\ndisk sda\nuncorrected-reads 3")
    (disk,) = daemon.api()["disks"]
    assert "3 uncorrected errors of unknown age" in disk["watch_detail"]


@pytest.mark.parametrize("kind", ["", SATA])
@pytest.mark.parametrize("life, declines", [
    ("at 1d grow 10; at 20d uncorrected-reads 1", True),
    ("at 1d weaken 10; at 2d heal 10; at 20d grow 1", True),
    ("at 1d weaken 1; at 20d grow 10", True),
    ("at 1d grow 9; at 2d weaken 9; at 3d uncorrected-reads 19", False),
    ("at 1d grow 30", False),
    ("grow 30; uncorrected-reads 12; at 1d weaken 1", False),
    ("at 1d grow 10; at 32d uncorrected-reads 1", False),
    ("every 2d from 1d to 20d weaken 4; every 2d from 2d to 21d heal 4; at 9d grow 1", False)])
def test_decline_needs_two_counts_that_rise_within_a_month(sandbox, kind, life, declines):
    play(sandbox, kind + life, "33d")
    assert ("decline" in [event["rule"] for event in sandbox.events("alert")]) == declines


@pytest.mark.parametrize("back, declines", [("1d2h", False), ("3d", True)])
def test_a_pending_count_that_comes_back_within_a_day_has_not_risen(sandbox, back, declines):
    play(sandbox, f"weaken 12; at 1d heal 12; at {back} weaken 12; at 4d uncorrected-reads 1", "5d")
    assert ("decline" in [event["rule"] for event in sandbox.events("alert")]) == declines


def test_decline_ends_when_the_rises_have_aged_and_survives_restarts(sandbox):
    result = play(sandbox, "at 1d weaken 10; at 2d heal 10; at 3d host reboot; at 4d grow 1", "33d")
    assert verdicts(sandbox)[:3] == [(1, "warning", "repair"), (2, "fine", "none"),
                                     (4, "critical", "replace")]
    assert verdicts(sandbox)[-1] == (31, "fine", "none") and result.metrics.alerts() == {}


@pytest.mark.parametrize("sector", [
    "at 1d pending 9/1/8; at 5d reassign",
    SATA + "at 1d pending 9/1/8; at 5d reassign",
    SATA + "physical-sectors 8; attribute 197 none; at 1d pending 9/1/8; at 5d reassign",
    SATA + "pending-page off; statistics-log off; at 1d attribute 197 8; at 5d attribute 197 0; "
           "at 5d attribute 5 8"])
def test_one_bad_sector_is_never_critical(sandbox, sector):
    play(sandbox, f"{sector}; at 1d uncorrected-reads 6; at 2d uncorrected-reads 60", "40d")
    assert {event["severity"] for event in sandbox.events("alert")} == {"warning"}


def test_several_bad_sectors_do_not_pass_for_one(sandbox):
    result = play(sandbox, "at 1d weaken 8; at 1d uncorrected-reads 20", "2d")
    assert result.metrics.alerts()["errors"] == "critical"


def test_a_large_total_eases_once_it_is_steady_and_not_before(sandbox):
    result = play(sandbox, SATA + "attribute 5 200; at 40d attribute 5 201", "41d",
                  config="[alerts]\nremind = 0")
    assert verdicts(sandbox) == [(0, "critical", "replace"), (30, "warning", "watch"),
                                 (40, "critical", "replace")]
    assert result.metrics.alerts() == {"total": "critical"}


def test_a_count_that_reads_0_for_an_hour_is_no_good_news(sandbox):
    result = play(sandbox, SATA + "attribute 5 150; at 1d ack; at 2d attribute 5 0; "
                                  "at 2d1h attribute 5 149", "4d")
    assert verdicts(sandbox) == [(0, "warning", "watch")] and action(result) is None
    assert sandbox.events("resolved") == []


def test_a_count_that_stays_at_0_ends_the_alert_after_a_day(sandbox):
    play(sandbox, SATA + "attribute 5 150; at 2d attribute 5 0", "4d")
    assert verdicts(sandbox) == [(0, "warning", "watch"), (3, "fine", "none")]


def test_days_without_a_read_do_not_make_a_total_steady(sandbox):
    result = play(sandbox, "grow 200; at 1d fault medium-error", "40d")
    assert result.metrics.alerts() == {"total": "critical"}


@pytest.mark.parametrize("defects", [900, 1200])
def test_an_error_ages_out_on_a_long_list_too(sandbox, defects):
    result = play(sandbox, f"grow {defects}; at 1d uncorrected-reads 1", "32d")
    assert "errors" not in result.metrics.alerts()


@pytest.mark.parametrize("user, words", [
    ("md md0 last-copy", "`echo repair > /sys/block/md0/md/sync_action`"),
    ("zfs tank", "`zpool scrub tank`"), ("btrfs data", "`btrfs scrub start"),
    ("mount /data needed", "Copy the data first"), ("md md0 needed", "Copy the data first"),
    ("btrfs data needed", "Copy the data first"), ("md md0 unused", "Make sure that the data"),
    ("lvm vg0", "Make sure that the data")])
def test_a_repair_fits_what_is_on_the_disk(sandbox, user, words):
    text = advice(play(sandbox, f"used-by {user}; weaken 2", "1h"))
    assert words in text and ("Rewrite the" in text) == words.startswith("`")


@pytest.mark.parametrize("worse", ["at 1h exception 5d/64", "at 1h grow 12",
                                   "at 1h exception 5d/64; at 3h ack"])
def test_nobody_is_told_to_repair_a_disk_that_should_be_replaced(sandbox, worse):
    daemon = sandbox.start(f"history 1d; disk sda; used-by zfs tank; {worse}; at 5h weaken 2; "
                           "at 5h self-test short failed".replace("; ", "\n"))
    disk = daemon.api(f"/{daemon.metrics().id('sda')}")
    assert {alert["advice"] for alert in disk["alerts"]} == {disk["advice"]}
    assert re.match("Replace the disk now|Plan to replace", disk["advice"])
    for view in daemon.log, daemon.get(f"/disks/{disk['id']}"), daemon.get("/metrics"):
        assert "scrub" not in view.lower()


def test_the_message_says_where_how_urgent_why_what_to_do_and_whether_to_pull(sandbox):
    result = play(sandbox, "slot 2; serial S1; used-by md md0 redundant; "
                           "every 2d from 1d to 15d grow 1 head=3; at 16d exception 5d/64", "17d")
    host = socket.gethostname()
    message = [line for line in result.log.splitlines() if f" {host}, " in line][-1]
    assert re.search(rf"{host}, slot 2, serial S1 \(sda, .*\): critical\. Head 3 failing: .*"
                     r"The drive predicts .* Replace the disk now\. "
                     r"This disk can be pulled from md0\.$",
                     message)
    assert list(result.metrics.by("subject", "disk_verdict_info")) == [
        f"CRITICAL {host} slot 2: head 3 failing, replace now"]


@pytest.mark.parametrize("life, headline", [
    ("exception 5d/64", "drive predicts failure, replace now"),
    ("exception 32/00", "no spare sectors left, replace now"),
    ("heads 18; grow 30 head=2; grow 30 head=11", "heads 2 and 11 failing, plan to replace")])
def test_the_subject_names_the_cause(sandbox, life, headline):
    (subject,) = play(sandbox, life, "1h").metrics.by("subject", "disk_verdict_info")
    assert subject.endswith(f": {headline}")


def test_a_dying_disk_is_critical_within_days_and_is_heard_of_while_it_worsens(sandbox):
    result = play(sandbox, SATA + "used-by mount /data needed; every 1d from 1d weaken 50", "20d",
                  config="[alerts]\nremind = off")
    assert verdicts(sandbox) == [(1, "warning", "repair"),
                                 *((day, "critical", "replace") for day in (2, 4, 8, 16))]
    assert "array" not in result.log


def test_evidence_that_doubles_all_day_is_told_once_a_day(sandbox):
    steps = "; ".join(f"at {hour}h attribute 197 {100 * 2 ** hour}" for hour in range(1, 9))
    play(sandbox, f"{SATA}pending-page off; statistics-log off; {steps}", "3d")
    assert [day for day, *_ in verdicts(sandbox)] == [0, 1]


@pytest.mark.parametrize("life, setting, days", [
    ("exception 5d/64", "", [0, 7, 14]), ("exception 5d/64", "remind = 10d", [0, 10]),
    ("exception 5d/64", "remind = 0", [0]), ("at 1d unplug", "", [1, 8, 15]),
    ("at 1d fault medium-error", "", [1, 8, 15]), ("weaken 1", "", [0]),
    ("exception 5d/64; every 2d host reboot", "", [0, 7, 14]),
    ("exception 5d/64; at 3d host clock 100d", "", [0, 7, 14]),
    ("exception 5d/64; at 3d ack", "", [0]),
    ("exception 5d/64; at 3d ack; at 5d unack", "", [0, 5, 12])])
def test_what_is_still_open_is_repeated(sandbox, life, setting, days):
    play(sandbox, life, "16d", config=f"[alerts]\n{setting}")
    assert [day for day, *_ in verdicts(sandbox)] == days


def test_a_missing_disks_verdict_names_its_arrays_and_says_nothing_of_pulling(sandbox):
    play(sandbox, "used-by md md7 last-copy; exception 5d/64; at 1d unplug", "2d")
    last = sandbox.events("verdict")[-1]
    assert (last["status"], last["action"], last["severity"]) == ("missing", "check", "critical")
    assert "The disk was used by md7" in last["text"]
    assert not re.search("pull|[Rr]eplace", last["advice"])


@pytest.mark.parametrize("life, status", [
    ("grow 1", "fine"), ("commands none", "no list"), (SATA + "grow 1", "fine")])
def test_one_failed_poll_changes_no_status(sandbox, life, status):
    play(sandbox, life, "1d")
    for wanted in status, "unreadable":
        metrics = play(sandbox, f"{life}; fault host-error", "0s").metrics
        assert (metrics.state(), list(metrics.by("status", "disk_status"))) == ("error", [wanted])
    assert [row[1] for row in verdicts(sandbox)] == ["unreadable"]


def test_a_disk_that_keeps_failing_and_recovering_is_not_announced_each_time(sandbox):
    play(sandbox, "every 6h from 1d to 4d fault host-error; every 6h from 26h to 5d clear", "13d")
    assert [row[1] for row in verdicts(sandbox)] == ["unreadable", "fine", "unreadable", "fine"]


def test_disks_are_ranked_by_action(sandbox):
    lives = ["at 1d weaken 100", "at 1d grow 11", "at 1d weaken 30", "grow 190", "at 1d unplug"]
    daemon = sandbox.start("history 2d\n" + "".join(
        f"disk d{number}\ntranslate-from none\n{life}\n" for number, life in enumerate(lives)))
    wait_for(lambda: all(disk["status"] != "stale" for disk in daemon.api()["disks"]))
    assert [disk["action"] for disk in daemon.api()["disks"]] == [
        "replace", "plan", "repair", "watch", "check"]


HEAD = "every 1d from 1d to 8d grow 1 head=2"
OLD = "power-on-hours 70000; "


@pytest.mark.parametrize("before, after, rule", [
    ("at 1d weaken 1; at 2d heal 1; at 3d weaken 8; at 8d heal 8", "weaken 6", "pending"),
    ("at 1d weaken 6", "heal 1; at 10d weaken 1", "pending"),
    ("at 1d weaken 120; at 2d heal 100; at 3d weaken 100; at 8d heal 100", "weaken 1", "pending"),
    ("at 1d self-test long failed 100/1/5", "self-test short failed 2000/3/7", "self_test"),
    (OLD + "at 1d self-test long failed 9/1/5", "self-test long failed 9/1/5", "self_test"),
    (OLD + SATA + "at 1d self-test long failed 9/1/5", "self-test long failed 9/1/5", "self_test"),
    ("power-on-hours 65400; log-hours wrap; at 1d self-test long failed 9/1/5",
     "self-test long failed 9/1/5", "self_test"),
    (HEAD, "exception 0b/14", "head"), (HEAD, "grow 1 head=5", "head"),
    ("at 1d weaken 1", "exception 0b/05", "pending"),
    ("at 1d exception 0b/14", "exception 0b/03", "drive"),
    ("at 1d exception 5d/10", "exception 5d/64", "drive"),
    (SATA + "at 1d statistic element-changes 1", "statistic element-changes 5", "drive"),
    ("grow 60; at 2d shrink 5", "grow 1", "total"),
    ("at 1d uncorrected-reads 9; at 2d uncorrected-reads 0", "uncorrected-reads 1", "errors")])
def test_an_acknowledgement_hides_no_new_evidence(sandbox, before, after, rule):
    result = play(sandbox, f"{before}; at 9d ack; at 9d12h host reboot; at 10d {after}", "11d")
    (acknowledged,) = sandbox.events("acknowledged")
    later = [event for event in sandbox.events("alert") if event["number"] > acknowledged["number"]]
    assert rule in [event["rule"] for event in later] and action(result)
    assert all(event["time"] - acknowledged["time"] >= DAY for event in later)
    assert "worse than when acknowledged" in later[0]["text"]
    assert sandbox.events("verdict")[-1]["number"] > acknowledged["number"]


@pytest.mark.parametrize("before, after", [
    ("at 1d weaken 6", "heal 2"), ("at 1d self-test long failed", "self-test short passed"),
    ("at 1d self-test long failed", "self-test short running; at 11d self-test short passed"),
    ("at 1d self-test long failed", "self-test short passed; "
                                    "every 1h from 10d self-test short passed"),
    ("grow 60", "shrink 2"), ("at 1d exception 5d/10", "fault host-error count=1"),
    ("grow 200", "firmware S002")])
def test_an_acknowledgement_outlasts_what_is_no_worse(sandbox, before, after):
    result = play(sandbox, f"{before}; at 9d ack; at 10d {after}", "32d")
    assert list(result.metrics.by("status", "disk_status")) == ["acked"] and action(result) is None
    assert max(day for day, *_ in verdicts(sandbox)) < 9


def test_unack_opens_the_alerts_again(sandbox):
    daemon = sandbox.start("history 1d\ndisk sda\ngrow 50\nat 1h ack")
    name = daemon.metrics().id("sda")
    assert daemon.api(f"/{name}")["action"] is None
    assert [daemon.control(command="unack", disk=name)["unacknowledged"] for _ in "12"] == [1, 0]
    assert daemon.api(f"/{name}")["action"] == "watch" and "no longer acknowledged" in daemon.log
    assert "only root" in daemon.control("query", command="unack", disk=name)["error"]


@pytest.mark.parametrize("life, status", [
    ("every 2h from 1h to 3d unplug; every 2h from 2h to 4d plug", "missing"),
    ("every 4h from 1h to 3d fault busy; every 4h from 3h to 4d clear", "stale")])
def test_other_trouble_that_comes_and_goes_is_not_announced_each_time(sandbox, life, status):
    play(sandbox, life, "11d")
    assert [row[1] for row in verdicts(sandbox)] == [status, "fine", status, "fine"]


def test_a_disk_that_keeps_going_missing_is_still_heard_of_when_it_fails(sandbox):
    play(sandbox, "at 1h unplug; at 2h plug; at 3h unplug; at 4h plug; at 1d exception 5d/64; "
                  "at 2d unplug", "3d")
    assert [row[1] for row in verdicts(sandbox)][2:] == ["missing", "critical", "missing"]


@pytest.mark.parametrize("life, words", [
    ("at 1d unplug; disk new; slot 1; unplug; at 2d plug", "Add the new disk to the arrays"),
    ("at 1d unplug; at 2d plug", "an active member of its arrays again")])
def test_the_last_verdict_on_a_member_mentions_its_array(sandbox, life, words):
    play(sandbox, f"slot 1; used-by md md0 last-copy; {life}", "3d")
    assert words in sandbox.events("verdict")[-1]["advice"]


@pytest.mark.parametrize("life", ["at 1d weaken 1; at 2d uncorrected-writes 500",
                                  "at 1d grow 1; at 4d uncorrected-reads 500"])
def test_one_bad_sector_excuses_only_the_errors_that_it_explains(sandbox, life):
    assert play(sandbox, life, "5d").metrics.alerts()["errors"] == "critical"


def test_a_sleeping_disk_is_not_stale_for_one_failed_poll(sandbox):
    play(sandbox, "at 1d power standby; at 2d fault host-error", "3d")
    assert [row[1] for row in verdicts(sandbox)] == ["unreadable"]


def test_a_disk_that_does_not_answer_is_not_to_be_repaired(sandbox):
    result = play(sandbox, "used-by zfs tank; weaken 2; at 1d fault host-error", "2d")
    assert advice(result).startswith("Check the disk") and "scrub" not in advice(result)


@pytest.mark.parametrize("life", ["fault medium-error on=log", "fault sense 4/44/00 on=log",
                                  SATA + "fault medium-error on=verdict"])
def test_a_disk_that_has_always_failed_to_give_its_health_is_not_fine(sandbox, life):
    result = play(sandbox, life, "2d")
    assert action(result) == "check" and advice(result).startswith("Check the disk")
    assert action(play(sandbox, life + "; at 1h clear", "3d")) is None


def test_a_disk_that_comes_back_and_never_spins_up_is_not_fine_for_long(sandbox):
    result = play(sandbox, "at 1d unplug; at 2d power stopped; at 2d plug", "4d")
    assert list(result.metrics.by("status", "disk_status")) == ["stale"]


def test_a_count_is_compared_across_a_change_of_the_lists_format(sandbox):
    play(sandbox, "grow 260; at 33d formats long-block; at 37d ack; "
                  "at 38d formats short-block; at 38d grow 55", "42d",
         config="[alerts]\nremind = 0")
    assert [row[2] for row in verdicts(sandbox)] == ["replace", "watch", "replace"]
    assert verdicts(sandbox)[-1][0] >= 38


def test_a_sas_sector_of_eight_blocks_is_one_sector(sandbox):
    play(sandbox, f"at 1d pending {' '.join(map(str, range(800, 808)))}; "
                  "at 1d uncorrected-reads 40; at 2d reassign 8", "4d")
    assert {event["severity"] for event in sandbox.events("alert")} == {"warning"}


@pytest.mark.parametrize("life, words", [
    ("exception 5d/10; at 1d ack; at 3d uncorrected-writes 5", "critical, worse than when ack"),
    ("weaken 3; at 1d ack; at 3d heal 1; at 3d weaken 1", "warning, worse than when ack"),
    ("grow 300; exception 0b/14; at 3d exception 5d/10", "critical, and much worse"),
    ("uncorrected-reads 25; at 3d uncorrected-reads 26", "warning, and much worse")])
def test_a_verdict_says_what_has_got_worse(sandbox, life, words):
    play(sandbox, life, "4d")
    assert len(verdicts(sandbox)) == 2 and sandbox.events("verdict")[-1]["text"].startswith(words)


def test_a_shorter_interval_makes_no_disk_stale(sandbox):
    """The history has a poll every 15 minutes. The first poll at the new interval hangs."""
    disks = "".join(f"disk sd{name}\nat -1s hang\n" for name in "abcd")
    daemon = sandbox.start("history 1d\n" + disks, "--interval", "5s")
    assert [disk["watch_status"] for disk in daemon.api()["disks"]] == ["fine"] * 4
