"""Open alerts and acknowledgements in the state that each release wrote."""
import json
import shutil

import pytest

from harness import SOURCE
from harness.play import play

STATES = SOURCE / "tests/states/open-alerts"
RELEASES = sorted(path.name for path in STATES.iterdir() if path.is_dir())


def upgrade(sandbox, release, more=""):
    """Runs for three days on that release's state. Returns the old state and the metrics."""
    shutil.copytree(STATES / release, sandbox.state)
    old = {state["status"]["device"]: state for state in sandbox.states()}
    lists = {name: " ".join(seen.get("present", "") for seen in state["history"]["sightings"])
             for name, state in old.items()}
    in_lines = "\n".join(f"defect {place}" for place in lists["sdd"].split())
    metrics = sandbox.once(f"""history 3d
        disk sda\ndefect {lists["sda"]}\npending 123456/5/40\n{more}
        disk sdc\nslot 4
        disk sdd\n{in_lines}\nuncorrected-reads 3
        power-on-hours {365 * 24 + 24}\nself-test long failed 5000/1/1""").metrics
    return old, metrics


def new_events(sandbox, old):
    return [(state["status"]["device"], event["event"], event.get("rule"))
            for state in sandbox.states()
            for event in state["events"][len(old[state["status"]["device"]]["events"]):]]


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_closes_no_alert_and_cancels_no_acknowledgement(sandbox, release):
    old, metrics = upgrade(sandbox, release)
    assert {"head", "pending"} <= old["sda"]["alerts"].keys()
    for name, state in old.items():
        assert state["alerts"].keys() <= metrics.alerts(name).keys()
        assert metrics.by("rule", "alert_acknowledged", name).keys() == {
            rule for rule, alert in state["alerts"].items() if alert["acknowledged"] is not None}
    assert list(metrics.by("status", "disk_status", "sda")) == ["acked"]
    assert list(metrics.by("status", "disk_status", "sdb")) == ["missing"]
    assert metrics.alerts("sdb") == {"drive": "critical"}
    # The first release had no rule on self-tests, so that one is news.
    news = [("sdd", "alert", "self_test"), ("sdd", "verdict", None)]
    assert new_events(sandbox, old) == news * ("self_test" not in old["sdd"]["alerts"])


@pytest.mark.parametrize("release", RELEASES)
def test_new_evidence_overtakes_an_acknowledgement_from_before_the_upgrade(sandbox, release):
    old, metrics = upgrade(sandbox, release, "at 1d weaken 1")
    assert ("sda", "alert", "pending") in new_events(sandbox, old)
    assert metrics.by("action", "disk_action", "sda") == {"plan": 1}


def reword(value):
    """Returns the state with other words in every text that is meant for a person."""
    if isinstance(value, list):
        return [reword(item) for item in value]
    if not isinstance(value, dict):
        return value
    texts = {"text", "advice", "headline", "evidence", "detail"}
    return {key: "Other words." if key in texts and item else reword(item)
            for key, item in value.items()}


@pytest.mark.parametrize("life, then, news", [
    ("used-by md md0 last-copy; exception 5d/64", "", []),
    ("heads 16; grow 60 head=5; weaken 2; self-test long failed", "", []),
    ("fault medium-error", "", []),
    ("commands none; slot 4", "at 1h unplug; at 2h plug", ["missing", "resolved"])])
def test_nothing_is_announced_again_because_its_wording_has_changed(sandbox, life, then, news):
    play(sandbox, life)
    (path,) = sandbox.state.glob("*.json")
    path.write_text(json.dumps(reword(json.loads(path.read_text()))))
    events, verdicts = len(sandbox.events()), len(sandbox.events("verdict"))
    play(sandbox, f"{life}; {then}")
    assert [event["event"] for event in sandbox.events()[events:]] == news
    assert len(sandbox.events("verdict")[verdicts:]) == len(news)
