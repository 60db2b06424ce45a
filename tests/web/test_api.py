"""The JSON API: its figures, nulls, paging, filters and errors."""
import json
import re

import pytest

from harness import DAY, SOURCE
from harness.web import HOSTILE_MODEL, HOSTILE_SERIAL, MENAGERIE, request, start_polled


@pytest.fixture(scope="module")
def daemon(module_sandbox):
    return start_polled(module_sandbox, MENAGERIE)


@pytest.fixture(scope="module")
def api(daemon):
    return lambda disk, path="": daemon.api(f"/{daemon.ids[disk]}{path}")


def addresses(answer):
    return [defect["address"] for defect in answer["defects"]]


def test_disks_come_worst_first_and_agree_with_the_metrics(daemon):
    answer, metrics = daemon.api(), daemon.metrics()
    assert answer["simulated"] is True
    assert [disk["health"] for disk in answer["disks"][:4]] == ["critical"] * 2 + ["warning"] * 2
    assert answer["disks"][-1]["device"] == "listless"
    for disk in answer["disks"]:
        assert disk["state"] == metrics.state(disk["id"])
        for name in "grown_defects", "new_defects_total", "pending_defects":
            assert disk[name] == metrics.get(name, disk["id"]), (disk["device"], name)


def test_one_disk(api):
    disk = api("plain")
    assert (disk["serial"], disk["slot"], disk["enclosure"]) == ("PLAIN", "7", None)
    assert (disk["grown_defects"], disk["new_defects_total"], disk["factory_defects"]) == (7, 3, 2)
    assert disk["growth_per_day"] == pytest.approx({"1d": 0, "7d": 1 / 7, "30d": 3 / 30}, abs=1e-4)
    assert [(alert["rule"], alert["severity"]) for alert in disk["alerts"]] == [
        ("pending", "warning")]


@pytest.mark.parametrize("disk, unknown", [
    ("broken", "health grown_defects new_defects_total growth_per_day glist_complete baseline_at"),
    ("asleep", "health grown_defects growth_per_day pending_defects last_success_at heads"),
    ("listless", "health grown_defects glist_format"),
    ("vendor", "grown_defects new_defects_total growth_per_day"),
    ("shapeless", "heads cylinders pending_defects failure_predicted spares_exhausted"),
])
def test_unknown_is_null(api, disk, unknown):
    answer = api(disk)
    assert {key: answer[key] for key in unknown.split()} == dict.fromkeys(unknown.split())


@pytest.mark.parametrize("disk", ["broken", "asleep", "vendor", "counted", "blocks"])
def test_a_list_without_places_does_not_pass_for_an_empty_one(api, disk):
    for name in "heads", "cylinders":
        answer = api(disk, "/" + name)
        assert (answer["complete"], answer[name]) == (False, [])
    assert api(disk, "/defects")["complete"] == (disk == "blocks")


def test_defects_tell_when_and_where(api):
    now = api("plain")["now"]
    by_address = {defect["address"]: defect for defect in api("plain", "/defects")["defects"]}
    old, new = by_address["100/0/5"], by_address["200000/2/17"]
    assert (old["baseline"], old["appeared_after"], old["next_to_factory_flaw"]) == (
        True, None, False)
    assert (new["cylinder"], new["head"], new["offset"]) == (200000, 2, 17)
    assert (new["baseline"], new["present"], new["next_to_factory_flaw"]) == (False, True, True)
    assert new["appeared_after"] < new["first_seen"] == pytest.approx(now - 10 * DAY, abs=DAY / 4)


def test_tracks_ranges_and_blocks(api):
    keys = "cylinder", "last_cylinder", "head", "offset", "last_offset"
    assert [[defect[key] for key in keys] for defect in api("tracks", "/defects")["defects"]] == [
        [200, 200, 2, None, None], [300, 300, 1, 10, 20], [100000, 160000, 3, None, None]]
    assert [[defect[key] for key in keys] for defect in api("blocks", "/defects")["defects"]] == [
        [None] * 5] * 6


@pytest.mark.parametrize("disk, query, expected", [
    ("plain", "head=2", ["70000/2/9", "200000/2/17", "200001/2/17"]),
    ("plain", "first_cylinder=5000&last_cylinder=5000", ["5000/1/6", "5000/3/7"]),
    ("plain", "head=2&first_cylinder=200001", ["200001/2/17"]),
    ("plain", "head=255", []),
    ("plain", "list=factory", ["30/0/1", "199999/2/17"]),
    ("plain", "list=factory&head=0", ["30/0/1"]),
    ("plain", "list=pending", ["1234/5/6"]),
    ("tracks", "first_cylinder=120000&last_cylinder=120001", ["100000/3/*-160000/3/*"]),
    ("blocks", "head=0", []),
])
def test_filters(api, disk, query, expected):
    answer = api(disk, "/defects?" + query)
    assert (addresses(answer), answer["total"]) == (expected, len(expected))


@pytest.mark.parametrize("name", ["defects", "cylinders", "events"])
@pytest.mark.parametrize("limit", [1, 2, 7])
def test_pages_add_up_to_the_whole(api, name, limit):
    whole, pieces, offset = api("plain", "/" + name)[name], [], 0
    while offset is not None:
        page = api("plain", f"/{name}?limit={limit}&offset={offset}")
        assert 1 <= len(page[name]) <= limit and page["total"] == len(whole)
        pieces += page[name]
        offset = page["next_offset"]
    key = {"defects": "address", "cylinders": "cylinder", "events": "number"}[name]
    assert [item[key] for item in pieces] == [item[key] for item in whole]
    assert api("plain", f"/{name}?offset=4294967295")[name] == []


def test_a_long_list_is_paged_unasked(sandbox):
    daemon = start_polled(sandbox, "disk sda\n grow 2500")
    answer = daemon.api(f"/{daemon.ids['sda']}/defects")
    assert (len(answer["defects"]), answer["total"], answer["next_offset"]) == (1000, 2500, 1000)


def test_heads_cylinders_and_events(api):
    heads = api("plain", "/heads")
    assert heads["complete"] is True
    assert [head["defects"] for head in heads["heads"]] == [1, 1, 3, 1, 0, 0, 0, 1]
    assert [head["new_defects_total"] for head in heads["heads"]] == [0, 0, 3, 0, 0, 0, 0, 0]
    assert [head["pending_defects"] for head in heads["heads"]] == [0, 0, 0, 0, 0, 1, 0, 0]
    answer = api("plain", "/cylinders")
    assert {item["cylinder"]: item["defects"] for item in answer["cylinders"]} == {
        100: 1, 5000: 2, 70000: 1, 200000: 1, 200001: 1, 299999: 1}
    assert {band["first_cylinder"]: band["defects"] for band in answer["bands"]} == {
        0: 3, 65536: 1, 196608: 2, 294912: 1}
    assert [(event["event"], event["new"]) for event in api("plain", "/events")["events"]] == [
        ("baseline", None), ("growth", 2), ("growth", 1), ("alert", None), ("verdict", None)]


@pytest.mark.parametrize("path, status, cause", [
    ("nobody", 404, "no disk has that id"),
    ("..%2f..%2fetc/defects", 404, "no such path"),
    ("{id}%00/defects", 404, "no disk has that id"),
    ("{id}/platters", 404, "no such path"),
    ("{id}/defects?list=all", 400, "list must be"),
    ("{id}/defects?limit=0", 400, "limit must be a whole number from 1 to 10000"),
    ("{id}/defects?limit=10001", 400, "limit must be"),
    ("{id}/defects?limit", 400, "limit must be"),
    ("{id}/defects?limit=1%00x", 400, "limit must be"),
    ("{id}/events?offset=-1", 400, "offset must be"),
    ("{id}/events?offset=99999999999999999999999", 400, "offset must be"),
    ("{id}/cylinders?head=256", 400, "head must be"),
    ("{id}/defects?first_cylinder=9&last_cylinder=8", 400, "last_cylinder must be"),
])
def test_errors_name_their_cause(daemon, path, status, cause):
    response = request(daemon, "/api/v1/disks/" + path.format(id=daemon.ids["plain"]))
    answer = json.loads(response.body)
    assert (response.status, list(answer)) == (status, ["error"])
    assert cause in answer["error"]


def test_hostile_text_stays_text(api):
    assert (api("hostile")["model"], api("hostile")["serial"]) == (HOSTILE_MODEL, HOSTILE_SERIAL)


def test_every_field_is_documented(daemon, api):
    answers = [daemon.api(), *(api("plain", path) for path in (
        "", "/defects", "/defects?list=pending", "/heads", "/cylinders", "/events"))]
    fields = set()
    json.loads(json.dumps(answers), object_hook=fields.update)
    page = (SOURCE / "docs/reference/api.md").read_text()
    assert fields - set(re.findall(r"`(\w+)`", page)) == set()
