"""The evidence on each head, in the metrics, the API, the page and defectctl."""
import json
import re

import pytest

from commands.test_ctl import ctl
from harness.web import start_polled

COUNTED = """
    history 3d
    disk sda
      heads 4
      vendor SEAGATE
      farm on
      formats long-block
      grow 2 head=1
      at 60h grow 4 head=3
"""
ASLEEP = "disk sda\n heads 4\n vendor SEAGATE\n power standby\n"


def views(daemon):
    """The disk, its heads, the words of its page, and the rows of `defectctl show`."""
    disk = daemon.ids["sda"]
    page = " ".join(re.sub(r"<[^>]*>", " ", daemon.get(f"/disks/{disk}")).split())
    return (daemon.api(f"/{disk}"), daemon.api(f"/{disk}/heads")["heads"], page,
            ctl(daemon, "show", "sda", COLUMNS="80").rows)


def with_elements(sandbox, healths):
    sandbox.once(COUNTED + "elements on\n")
    (path,) = sandbox.state.glob("*.json")
    state = json.loads(path.read_text())
    vitals = state["profile"]["units"][0]["vitals"]
    vitals["elements"] = [{"id": id, "health": health} for id, health in healths.items()]
    vitals["farm"][2]["unrecoverable"] = 7
    path.write_text(json.dumps(state))
    return start_polled(sandbox, ASLEEP)


def test_counts_give_rates_and_a_picture_where_there_are_no_addresses(sandbox):
    daemon = start_polled(sandbox, COUNTED)
    disk, heads, page, rows = views(daemon)
    metrics = daemon.metrics()
    assert metrics.by("head", "head_new_defects_total") == {"1": 0, "3": 4}
    assert metrics.get("head_growth_per_day", head="3", window="7d") == pytest.approx(4 / 7)
    assert not metrics.select("head_defects")
    assert [(head["defects"], head["new_defects_total"]) for head in heads] == [
        (None, 0), (None, 0), (None, 0), (None, 4)]
    assert disk["elements"] == [] and heads[3]["element_health"] is None
    assert "Sectors by head 0 1 2 reallocated 2 3 4 reallocated" in page
    assert "Element health" not in page
    assert ["3", "4", "####"] in rows and ["0", "0"] in rows


def test_elements_stand_beside_their_heads(sandbox):
    daemon = with_elements(sandbox, {1: 1, 2: 100, 3: 101, 4: 255})
    disk, heads, page, rows = views(daemon)
    metrics = daemon.metrics()
    assert metrics.by("head", "head_element_health") == {"1": 100, "2": 101, "3": 255}
    assert metrics.by("element", "element_health") == {"2": 100, "3": 101, "4": 255}
    assert metrics.by("head", "farm_head_unrecoverable_reads") == {"2": 7}
    assert [(each["head"], each["status"]) for each in disk["elements"]] == [
        (0, "fine"), (1, "at limit"), (2, "failing"), (3, "removed")]
    assert (heads[2]["farm_unrecoverable"], heads[2]["element_health"]) == (7, 101)
    assert "7 failing (101)" in page and "removed (255)" in page
    assert any(row[:1] + row[-3:] == ["2", "7", "failing", "(101)"] for row in rows)


def test_elements_with_no_sure_head_stand_apart(sandbox):
    daemon = with_elements(sandbox, {1: 0, 10: 101})
    disk, heads, page, rows = views(daemon)
    metrics = daemon.metrics()
    assert not metrics.select("head_element_health") and not metrics.select("head_failing")
    assert metrics.by("element", "element_health") == {"10": 101}
    assert disk["elements"] == [{"id": 1, "health": None, "head": None, "status": None},
                                {"id": 10, "health": 101, "head": None, "status": "failing"}]
    assert {head["element_health"] for head in heads} == {None}
    assert "10 failing (101)" in page and ["10", "failing", "(101)"] in rows


def test_each_blamed_head_is_named_and_a_worsened_alert_says_when(sandbox):
    daemon = start_polled(sandbox, """
        history 6d
        disk sda
          heads 16
          grow 40 head=2
          at 3d grow 40 head=5
    """)
    disk, heads, page, rows = views(daemon)
    metrics = daemon.metrics()
    (alert,) = [alert for alert in disk["alerts"] if alert["rule"] == "head"]
    assert (alert["head"], sorted(alert["heads"]), alert["onset"]) == (2, [2, 5], None)
    assert alert["since"] < heads[5]["onset"] <= alert["worsened_at"]
    assert metrics.by("head", "head_failing") == {"2": 1, "5": 1}
    assert metrics.by("head", "alert_head", rule="head") == {"2": 1}
    assert "worsened" in page and any("worsened" in row for row in rows)
