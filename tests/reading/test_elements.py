"""What a drive says of each head: its element status, and FARM's counts."""
import json
import subprocess

import pytest

from harness import BUILD, Metrics
from harness.play import kinds, play, sent

HOUR, DAY = 3600, 86400
SEAGATE = "vendor SEAGATE; farm on; formats long-block"
BAD_ELEMENT = "heads 18; elements on; element 10 health=65"


def blamed(metrics):
    return next(map(int, metrics.by("head", "alert_head", rule="head")), None)


def evidence(sandbox):
    return sandbox.states()[0]["alerts"]["head"]["evidence"]


def vitals(sandbox):
    return sandbox.states()[0]["profile"]["units"][0]["vitals"]


def asked(sandbox):
    return [when for when, _, _, command, *_ in sandbox.commands() if command.startswith("9e17")]


def test_the_st6000nm005b_is_blamed_on_head_1_at_the_first_read(sandbox):
    metrics = play(sandbox, f"{SEAGATE}; heads 6; grow 666 head=1; farm-head 1 unrecoverable=69; "
                            "farm-total reallocated=0", "0s").metrics
    assert blamed(metrics) == 1 and "666 of 666" in evidence(sandbox)
    assert [head["unrecoverable"] for head in vitals(sandbox)["farm"]] == [0, 69, 0, 0, 0, 0]


def test_the_st16000nm013j_is_blamed_on_no_head(sandbox):
    counts = [1, 3, 2, 3, 0, 4, 0, 2, 3, 2, 1, 0, 2, 4, 2, 1]
    heads = "; ".join(f"farm-head {head} candidates={count} unrecoverable={count}"
                      for head, count in enumerate(counts))
    metrics = play(sandbox, f"{SEAGATE}; heads 16; pending-page off; {heads}").metrics
    assert metrics.get("pending_defects") == 30 and "head" not in metrics.alerts()


@pytest.mark.parametrize("count, total, used", [
    ("reallocated", 599, False), ("reallocated", 600, True), ("reallocated", 1200, True),
    ("reallocated", 1201, False), ("reallocated", 0, True), ("candidates", 599, False),
    ("candidates", 1201, False), ("candidates", 600, True), ("unrecoverable", 599, False),
    ("unrecoverable", 9000, True)])
def test_an_array_that_its_total_contradicts_is_not_used(sandbox, count, total, used):
    metrics = play(sandbox, f"{SEAGATE}; farm-head 2 {count}=600; farm-total {count}={total}",
                   "1h").metrics
    assert vitals(sandbox)["farm"][2].get(count) == (600 if used else None)
    assert blamed(metrics) == (2 if used else None) and metrics.get("farm_heads") == 8


def test_an_element_beyond_its_limit_names_its_head(sandbox):
    assert blamed(play(sandbox, BAD_ELEMENT, "0s").metrics) == 9
    assert "element 10, which is head 9," in evidence(sandbox)


@pytest.mark.parametrize("doubt", ["first-element 3", "geometry-page off"])
def test_unsure_numbering_names_no_head(sandbox, doubt):
    metrics = play(sandbox, f"{BAD_ELEMENT}; {doubt}").metrics
    assert "head" in metrics.alerts() and blamed(metrics) is None
    assert "element 10 " in evidence(sandbox) and "head" not in evidence(sandbox)


@pytest.mark.parametrize("health", ["00", "64", "ff"])
def test_other_values_are_no_fault(sandbox, health):
    assert not play(sandbox, f"elements on; element 3 health={health}").metrics.alerts()
    assert vitals(sandbox)["elements"][2] == {"id": 3, "health": int(health, 16)}


@pytest.mark.parametrize("erasure", ["format", "depopulate 3"])
def test_a_removal_is_handled_like_a_format(sandbox, erasure):
    metrics = play(sandbox, f"elements on; defect 9/1/1 9000/4/4; at 2h {erasure}; "
                            "at 9h defect 9/1/1").metrics
    assert "reset" in kinds(sandbox)
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (1, 1)


def test_removing_the_bad_head_ends_its_alert(sandbox):
    metrics = play(sandbox, f"{BAD_ELEMENT}; grow 40 head=9; at 1d depopulate 10", "4d").metrics
    assert "head" not in metrics.alerts()


@pytest.mark.parametrize("before", ["elements on", "at 7h elements on"])
@pytest.mark.parametrize("warning, delay", [
    ("fault sense 6/0b/14 on=power count=1", 900), ("fault sense 6/0b/14 on=list count=1", 900),
    ("exception 0b/14", HOUR)])
def test_the_status_is_read_soon_after_a_warning(sandbox, before, warning, delay):
    metrics = play(sandbox, f"{before}; at 7h element 4 health=65; at 7h {warning}", "9h").metrics
    assert blamed(metrics) == 3
    assert min(when for when in asked(sandbox) if when >= 7 * HOUR) <= 7 * HOUR + delay


@pytest.mark.parametrize("fault", ["fault rejected", "fault stale", "fault short", "fault timeout",
                                   "resid zero; at 1h fault short"])
def test_a_failed_read_ends_no_alert(sandbox, fault):
    metrics = play(sandbox, f"{BAD_ELEMENT}; at 1h {fault} on=elements; at 2h element 10 health=01",
                   "9d").metrics
    assert blamed(metrics) == 9 and metrics.state() == "ok"


@pytest.mark.parametrize("fault", ["rejected", "timeout"])
def test_a_passing_fault_is_asked_again(sandbox, fault):
    assert blamed(play(sandbox, f"{BAD_ELEMENT}; fault {fault} on=elements count=2",
                       "2d").metrics) == 9


@pytest.mark.parametrize("elements, daily", [
    ("on", 4), ("off", 1), ("on; farm off; self-test long running", 4)])
def test_an_unchanged_disk_costs_at_most_four_commands_a_poll(sandbox, elements, daily):
    play(sandbox, f"vendor SEAGATE; farm on; grow 20; elements {elements}", "2d")
    assert len(sent(sandbox, "9e17", after=DAY)) == daily
    assert len(sent(sandbox, "", after=DAY)) <= 4 * 96


def test_a_capture_keeps_elements_counts_and_totals(sandbox):
    drive = (f"disk sda; {SEAGATE}; {BAD_ELEMENT}; farm-head 2 reallocated=600 unrecoverable=600; "
             "farm-total reallocated=5")
    scenario, path = sandbox.write("s", drive.replace("; ", "\n")), sandbox.path / "capture.json"
    subprocess.run([BUILD / "defectd", f"--demo={scenario}", "--capture", path], check=True)

    def replay():
        return Metrics(subprocess.run([BUILD / "defectd", "--replay", path, "--once"], text=True,
                                      capture_output=True, check=True).stdout)

    assert blamed(replay()) == 9 and not replay().select("farm_head_reallocated_sectors")

    # A command that was not recorded is a refusal.
    capture = json.loads(path.read_text())
    exchanges = capture["disks"][0]["exchanges"]
    exchanges[:] = [exchange for exchange in exchanges if not exchange["cdb"].startswith("9e")]
    path.write_text(json.dumps(capture))
    assert blamed(replay()) == 2


@pytest.mark.parametrize("health, stands", [("00", True), ("fd", True), ("01", False)])
def test_only_good_news_of_an_element_ends_its_alert(sandbox, health, stands):
    metrics = play(sandbox, f"{BAD_ELEMENT}; at 1h element 10 health={health}").metrics
    assert ("head" in metrics.alerts()) == stands


def test_candidates_that_the_total_belies_are_unknown_and_end_no_alert(sandbox):
    metrics = play(sandbox, f"{SEAGATE}; pending-page off; farm-head 2 candidates=30; "
                            "at 1h farm-total candidates=5").metrics
    assert metrics.get("pending_defects") is None and "pending" in metrics.alerts()
