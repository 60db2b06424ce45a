"""A drive's plain facts and weak spots, on its page and in `defectctl show`."""
import html
import re

import pytest

from commands.test_ctl import ctl, ctl_csv
from harness.web import start_polled
from store.test_smartd_logs import ATA, ATA_FILE, GROWING, settings

WEAK = "status=5 sense=1/18/00"
DISKS = f"""
    history 4d
    disks 2 worn
      vendor SEAGATE
      farm on
      temperature 41
      link-errors 7
      power-on-hours 26208
      farm-extra-hours 26304
      at 12h self-test long passed
      at 36h self-test short failed
    disk worn2
      vendor ATA
    disk new
      vendor SEAGATE
      farm on
      power-on-hours 0
    disk silent
      temperature-page off
      port-page off
      self-test-page off
    disk weak
      heads 4
      defect 10/3/1
      scan 20/3/5 200000/3/5 200001/3/5 100000/1/5 {WEAK}
    disk onlyweak
      heads 4
      scan 299999/2/5 {WEAK}
    disk blocks
      formats long-block
      grow 3
      scan 1000/2/5 {WEAK}
    disk unplaced
      translate-from none
      scan 1000/2/5 {WEAK}
"""


@pytest.fixture(scope="module")
def daemon(module_sandbox):
    return start_polled(module_sandbox, DISKS)


def page_of(daemon, node):
    return daemon.get(f"/disks/{daemon.ids[node]}")


def page_facts(daemon, node):
    return {label: html.unescape(re.sub(r"<[^>]*>", "", value))
            for label, value in re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page_of(daemon, node))}


def shown_facts(daemon, node):
    return {line[:15].strip(): line[15:] for line in ctl(daemon, "show", node).stdout.splitlines()}


@pytest.mark.parametrize("node", ["worn1", "worn2"], ids=["sas", "sata"])
def test_both_views_give_the_facts(daemon, node):
    page, shown = page_facts(daemon, node), shown_facts(daemon, node)
    assert page["Capacity"] == shown["Capacity"] == "2.09 TB"
    assert (page["Temperature"], shown["Temperature"]) == ("41 °C", "41 C")
    assert page["Link errors"] == shown["Link errors"] == "7"
    own, by_farm = page["Power-on time"], page["Power-on time in the FARM log"]
    assert re.fullmatch(r"26\d{3} hours \(3.0 years\)", own) and by_farm.endswith("(6.0 years)")
    assert shown["Power-on time"] == f"{own}; its FARM log counts {by_farm}"
    assert page["Last long self-test"] == "passed 3 days ago"
    assert page["Last short self-test"] == "failed 2 days ago"
    assert shown["Self-tests"] == "long passed 3 days ago; short failed 2 days ago"


def test_a_disk_that_was_never_tested_says_so(daemon):
    page, shown = page_facts(daemon, "new"), shown_facts(daemon, "new")
    assert page["Self-tests"] == shown["Self-tests"] == "never tested"
    assert "Power-on time in the FARM log" not in page and "FARM" not in shown["Power-on time"]
    assert page["Weak spots"] == "0" and "Weak spots" not in shown


def test_what_a_drive_does_not_tell_is_not_made_up(daemon):
    page, shown = page_facts(daemon, "silent"), shown_facts(daemon, "silent")
    for label in "Link errors", "Self-tests":
        assert page[label] == "–" and label not in shown


def weak_cells(daemon, node):
    """The marks on the map of `show`, by row and band."""
    rows = [(" ".join(row[:2]), row[2:]) if row[0] == "head" else ("weak", row[1:])
            for row in ctl(daemon, "show", node).rows if row[:1] in (["head"], ["weak"])]
    marks = {name: {band: mark for band, mark in enumerate(cells) if mark != "."}
             for name, cells in rows}
    return {name: cells for name, cells in marks.items() if cells}


def test_weak_spots_are_shown_by_head_and_on_the_map(daemon):
    assert weak_cells(daemon, "weak") == {
        "head 1": {6: "~"}, "head 3": {0: "1", 12: "~"}, "weak": {0: "1", 6: "1", 12: "2"}}
    rows = ctl(daemon, "show", "weak").rows
    column = next(row for row in rows if row[:1] == ["HEAD"]).index("WEAK")
    assert [row[column] for row in rows if row[:1] in (["1"], ["3"])] == ["1", "3"]
    listed = ctl_csv(daemon, "defects", "weak", "--recovered")
    assert [row["head"] for row in listed] == list("3133")

    page = page_of(daemon, "weak")
    assert re.findall(r"href='#weak1' x='(\d+)", page) == ["33", "0", "66"]
    heads = re.search("id='heads'.*?</section>", page)[0]
    assert "Weak spots" in heads and re.findall(r">(\d+)</td></tr>", heads) == list("0103")
    assert "They raise no alert." in page and "badge fine" in page


def test_weak_spots_make_a_map_where_no_defect_has_a_place(daemon):
    assert weak_cells(daemon, "onlyweak") == {"head 2": {31: "~"}, "weak": {31: "1"}}
    assert "The map lacks the grown defects" not in ctl(daemon, "show", "onlyweak").stdout
    assert "The map lacks the grown defects" in ctl(daemon, "show", "blocks").stdout
    assert "href='#weak1'" in page_of(daemon, "blocks")
    assert "name no head or cylinder" in page_of(daemon, "blocks")


def test_weak_spots_without_a_place_are_still_counted(daemon):
    assert shown_facts(daemon, "unplaced")["Weak spots"].startswith("1 block that")
    assert weak_cells(daemon, "unplaced") == {}
    assert "Weak spots whose head and cylinder are unknown: 1." in page_of(daemon, "unplaced")


def test_growth_from_smartds_log_is_drawn_and_named(sandbox):
    sandbox.write(ATA_FILE, GROWING)
    daemon = start_polled(sandbox, ATA + "grow 130", config=settings(sandbox))
    assert shown_facts(daemon, "sda")["Before that"].startswith("30 new, according to smartd's")
    curve = re.search("class='curve' points='(.*?)'", page_of(daemon, "sda"))[1]
    points = [tuple(map(float, point.split(","))) for point in curve.split()]
    # The count rose 10 days before the end of 60.
    assert {y for x, y in points if x < 80} == {100} and {y for x, y in points if x > 85} == {0}


def test_a_pending_block_that_the_drive_has_dated_shows_that_date(sandbox):
    daemon = start_polled(sandbox, """
        history 9d
        disk sda
          vendor ATA
          unplug
          at 12h pending 5000
          at 8d plug
    """)
    assert re.search("8 days ago</time> <span class='dim'>by the drive", page_of(daemon, "sda"))
    assert "dated by the drive's clock" in ctl(daemon, "defects", "sda", "--pending").stdout
