"""The pages, in headless Chromium."""
import json
import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from commands.test_ctl import HOST, REPAIRS, SCRUB, TWO_SHELVES
from harness import wait_for
from harness.web import HOSTILE_MODEL, HOSTILE_SERIAL, MENAGERIE, request, start_polled

PAGE_MAX = 500_000
UNKNOWN = "–"


class Browser:
    def __init__(self, driver, daemon):
        self.driver = driver
        self.daemon = daemon

    def open(self, disk=None, query="", width=1200, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})
        path = f"/disks/{self.daemon.ids[disk]}" if disk else "/"
        self.driver.get(self.daemon.url + path + query)

    def each(self, selector, expression="node.innerText?.trim()"):
        return self.driver.execute_script(
            f"return [...document.querySelectorAll(arguments[0])].map(node => {expression})",
            selector)

    def text(self, selector):
        return "\n".join(self.each(selector))

    def follow(self, element):
        before = self.driver.current_url
        element.click()
        wait_for(lambda: self.driver.current_url != before, "the link to be followed")

    def follow_text(self, text):
        self.follow(self.driver.find_element(By.PARTIAL_LINK_TEXT, text))

    def legend(self):
        return dict(item.split() for item in self.each(".legend li"))

    def marks(self, kind):
        """The marks of that kind, each as its head and its distance across the map in percent."""
        rows = self.each("#map .row", "node.getBoundingClientRect()")
        boxes = self.each(f".marks.{kind} use", "node.getBoundingClientRect()")
        return [(head, round(100 * (box["x"] + box["width"] / 2 - row["x"]) / row["width"]))
                for box in boxes for head, row in enumerate(rows)
                if row["top"] <= box["y"] + box["height"] / 2 <= row["bottom"]]


@pytest.fixture(scope="module")
def daemon(module_sandbox):
    return start_polled(module_sandbox, MENAGERIE)


@pytest.fixture(scope="module")
def browser(daemon):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "no-proxy-server",
                 "disable-background-networking", "disable-component-update", "disable-sync",
                 "disable-dev-shm-usage", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 *(["no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield Browser(driver, daemon)


def test_the_first_page_tells_which_disk_and_why(browser):
    browser.open()
    assert browser.text("h1") == "7 disks need attention"
    assert browser.text("header .simulated") == "Simulated disks"
    rows = browser.each(".disks tbody tr", "[...node.cells].map(cell => cell.innerText.trim())")
    assert [row[0] for row in rows[:4]] == ["Critical", "Critical", "Warning", "Warning"]
    by_disk = {row[1].split()[0]: row for row in rows}
    assert {disk: (row[0], *row[3:6]) for disk, row in by_disk.items()} == {
        "plain": ("Warning", "7", "1", "3"),
        "clean": ("Fine", "0", "0", "0"),
        "tracks": ("Fine", "3", "0", "1"),
        "blocks": ("Fine", "6", "0", "2"),
        "counted": ("Critical", "9,003", "0", "3"),
        "vendor": ("Fine", UNKNOWN, "0", UNKNOWN),
        "shapeless": ("Fine", "1", UNKNOWN, "0"),
        "listless": ("No list", UNKNOWN, "0", UNKNOWN),  # its log pages are still read
        "broken": ("Unreadable", UNKNOWN, "0", UNKNOWN),
        "denied": ("Unreadable", "2", "0", UNKNOWN),  # not read for three days
        "asleep": ("Unread", UNKNOWN, UNKNOWN, UNKNOWN),
        "gone": ("Missing", "3", "0", UNKNOWN),
        "dying": ("Critical", "0", "0", "0"),
        "hostile": ("Warning", "12", "0", "12"),
    }
    assert "slot 7" in by_disk["plain"][1] and "PLAIN" in by_disk["plain"][1]
    assert "predicts its own failure" in by_disk["dying"][2]
    assert by_disk["dying"][2].splitlines()[0].endswith("replace now.")
    assert browser.text("header .host") == HOST and HOST in browser.driver.title
    assert browser.each("details") == []
    assert len(browser.each(".spark")) == sum(row[5] != UNKNOWN for row in rows)


def test_a_disk_leads_with_its_verdict(browser):
    browser.open()
    browser.follow_text("plain")
    assert browser.each("main section", "node.id") == [
        "verdict", "map", "growth", "heads", "defects", "events", "drive"]
    assert browser.text("h1") == f"plain in slot 7 on {HOST}"
    assert browser.text(".reason") == "Unreadable blocks, repair it."
    assert browser.text(".advice").startswith("Make sure that the data has another copy.")
    assert "1 unreadable block" in browser.text(".alerts")
    assert browser.each(".figures dd")[:5] == ["7", "0", "1", "3", "1"]
    assert browser.each("#heads tbody tr")[2].split() == ["2", "3", "0", "1", "3", "0"]
    assert browser.each("#defects code")[0] == "70000/2/9"
    assert "3 new since the baseline" in browser.text("#growth")


def test_events_do_not_repeat_the_alerts_or_their_advice(browser):
    browser.open("plain")
    events = browser.each(".events li", "[...node.children].slice(1).map(cell => cell.innerText)")
    assert ["verdict", "warning: unreadable blocks, repair it"] in events
    assert browser.text("#events").count("awaiting reassignment") == 1
    assert browser.text(".advice") not in browser.text("#events")


def test_a_command_is_code_and_is_copied_as_it_is(browser, sandbox):
    browser = Browser(browser.driver, start_polled(sandbox, REPAIRS))
    browser.open("sda", width=360)
    browser.driver.find_element(By.CSS_SELECTOR, ".advice code").click()
    assert browser.driver.execute_script("return getSelection().toString()") == SCRUB
    assert "zpool status" in browser.each(".advice code")


def test_many_fine_disks_are_folded_away(browser, sandbox):
    browser = Browser(browser.driver, start_polled(sandbox, TWO_SHELVES))
    browser.open()
    assert browser.each("main > .disks .bay") == ['enclosure 0x5000000000000a3f slot 20 "Slot 21"']
    assert browser.each(".action") == ["Head 2 failing, replace now."]
    assert browser.text("summary") == "25 fine disks" and "sdy" not in browser.text("main")
    browser.driver.find_element(By.TAG_NAME, "summary").click()
    assert "sdy" in browser.text("main") and len(browser.each(".disks tbody tr")) == 26
    browser.open("sdx", width=360)
    assert 'slot 20 "Slot 21"' in browser.text("h1")
    assert "damaged spots" in browser.each(".alerts li")[0]
    assert "flaw" not in browser.text("main").lower()


def test_a_serial_names_a_page(sandbox):
    daemon = start_polled(sandbox, """
        disk a
          serial "WD-1 A"
          used-by md md0 last-copy
          factory 100/0/5
        disk partner
          used-by md md0 last-copy
        disks 2
          serial TWIN
        disk blank
          serial ""
    """, "--interval", "30d")
    polls = daemon.api(f"/{daemon.ids['partner']}")["polls"]
    page = daemon.get("/disks/wd-1%20a")
    assert daemon.ids["a"] in page and "class='marks factory'><use" in page
    assert daemon.api(f"/{daemon.ids['partner']}")["polls"] == polls + 1, "the look was fresh"
    twins = request(daemon, "/disks/TWIN")
    assert twins.status == 300
    assert set(re.findall(r"disks/(naa[^']+)'", twins.body.decode())) == {
        daemon.ids["sim1"], daemon.ids["sim2"]}
    assert [request(daemon, f"/disks/{name}").status for name in ("", "WD-1")] == [404, 404]


def test_the_map_puts_each_kind_in_its_place_and_shape(browser):
    browser.open("plain")
    assert browser.legend() == {"Pending": "1", "New": "3", "Baseline": "4", "Factory": "2"}
    assert browser.marks("baseline") == [(0, 0), (1, 2), (3, 2), (7, 100)]
    assert browser.marks("new") == [(2, 23), (2, 67)]
    assert browser.marks("pending") == [(5, 0)]
    assert browser.marks("factory") == [(0, 0), (2, 67)]
    assert len(set(browser.each("#map defs path", "node.getAttribute('d')"))) == 5


def test_zooming(browser):
    browser.open("plain")
    browser.follow(browser.driver.find_elements(By.CSS_SELECTOR, ".band rect")[200000 // 16384])
    assert "196,608–212,991" in browser.text("#map h2")
    assert browser.legend() == {"Pending": "0", "New": "2", "Baseline": "0", "Factory": "1"}
    browser.follow_text("200,000–200,001")
    assert browser.marks("new") == [(2, 47), (2, 53)]
    assert browser.each("#defects code") == ["200000/2/17", "200001/2/17"]
    assert "next to a factory defect" in browser.text("#defects")
    browser.follow_text("Higher")
    assert browser.marks("new") == []
    browser.follow_text("Zoom out")
    assert len(browser.marks("new")) == 2
    browser.follow_text("Whole disk")
    assert browser.legend()["Baseline"] == "4"


def test_a_range_covers_its_cylinders(browser):
    browser.open("tracks")
    assert set(browser.marks("new")) == {(3, percent) for percent in range(33, 54)}
    browser.open("tracks", "?first_cylinder=120000&last_cylinder=120009")
    assert (len(browser.marks("new")), browser.legend()["New"]) == (10, "1")


@pytest.mark.parametrize("disk, words, mapped", [
    ("blocks", "block numbers, which name no head", False),
    ("counted", "Only the length", False),
    ("vendor", "96 bytes long", False),
    ("listless", "no grown defect list", False),
    ("broken", "Defect list not found", False),
    ("asleep", "does not wake", False),
    ("gone", "The disk is gone. Last read 38 days ago", True),
    ("shapeless", "true number of cylinders is not known", True),
    ("clean", "No grown defects", True),
])
def test_what_cannot_be_shown_is_explained(browser, disk, words, mapped):
    browser.open(disk)
    assert words in browser.text("main")
    assert bool(browser.each("#map .plot")) == mapped


@pytest.mark.parametrize("disk", [None, "hostile"])
def test_hostile_text_stays_text(browser, disk):
    browser.open(disk)
    for text in HOSTILE_MODEL, HOSTILE_SERIAL, "<b>&amp;", "</td><h1>x", "slot '><i>":
        assert text in browser.text("main")
    assert browser.each("script, img, i") == [] and len(browser.each("h1")) == 1


def test_every_page_fits_a_phone_and_asks_for_nothing_outside(browser, daemon):
    browser.driver.get_log("performance")
    zoom = "?first_cylinder=199990&last_cylinder=200010"
    for disk, query in (None, ""), ("plain", zoom), *((disk, "") for disk in daemon.ids):
        browser.open(disk, query, width=360)
        assert browser.each("html, .disks", "node.scrollWidth - node.clientWidth") in (
            [0], [0, 0]), disk
        assert all(link.startswith(daemon.url) for link in browser.each(
            "[href]", "new URL(node.getAttribute('href'), location).href"))
    events = [json.loads(entry["message"])["message"]
              for entry in browser.driver.get_log("performance")]
    asked = {event["params"]["request"]["url"] for event in events
             if event["method"] == "Network.requestWillBeSent"}
    assert daemon.url + "/style.css" in asked
    assert all(url.startswith(daemon.url + "/") for url in asked)
    assert browser.driver.get_log("browser") == []  # where a breach of the policy would show


def luminance(colour):
    channels = [int(value) / 255 for value in re.findall(r"\d+", colour)[:3]]
    linear = [value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4
              for value in channels]
    return sum(weight * value for weight, value in zip((0.2126, 0.7152, 0.0722), linear))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_has_the_contrast_that_wcag_asks(browser, scheme):
    browser.open(scheme=scheme)
    (card,) = browser.each(".disks", "getComputedStyle(node).backgroundColor")
    assert (luminance(card) > 0.5) == (scheme == "light")
    for colours in browser.each(".disks *", "[getComputedStyle(node).color, "
                                            "getComputedStyle(node).backgroundColor]"):
        darker, lighter = sorted(luminance(card if colour.startswith("rgba") else colour)
                                 for colour in colours)
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, colours


@pytest.mark.parametrize("query, status", [
    ("first_cylinder=9&last_cylinder=8", 400), ("first_cylinder=%3Cb%3E", 400),
    ("last_cylinder=16777216", 400), ("last_cylinder=0", 200), ("first_cylinder=16777215", 200),
    ("first_cylinder=299999", 200), ("first_cylinder=300000", 200),
])
def test_odd_zooms(daemon, query, status):
    for disk in daemon.ids.values():
        response = request(daemon, f"/disks/{disk}?{query}")
        assert response.status == status
        assert not re.search(rb"['\s,]-?(nan|inf)\b", response.body)


def test_no_disks(sandbox):
    assert "No disks to watch" in sandbox.start("").get("/")


def test_a_million_entries_make_a_small_page(sandbox):
    weak = "\n".join(f"scan {n * 149}/{n % 160}/5 status=5" for n in range(2000))
    daemon = start_polled(sandbox, f"""
        history 30m
        disk sda
          heads 160
          grow 950000
          factory-list 50000
          {weak}
          at 1m grow 50000
          at 1m weaken 2000
    """)
    page = daemon.get(f"/disks/{daemon.ids['sda']}")
    assert "<dd>1,000,000</dd>" in page and len(page.encode()) < PAGE_MAX
    assert len(daemon.get(f"/disks/{daemon.ids['sda']}?last_cylinder=300").encode()) < PAGE_MAX


def test_many_disks_come_in_pages(sandbox):
    daemon = sandbox.start("disks 250\n power standby")
    seen, query = [], [""]
    while query:
        page = daemon.get("/" + query[0])
        assert len(page.encode()) < PAGE_MAX
        seen.append(re.findall(r"href='disks/([^']+)'", page))
        query = re.findall(r"href='([^']+)'>Next", page)
    assert list(map(len, seen)) == [200, 50]
    assert sorted(sum(seen, [])) == sorted(disk["id"] for disk in daemon.api()["disks"])
    assert "Disks 201–250 of 250" in daemon.get("/?offset=9999")
