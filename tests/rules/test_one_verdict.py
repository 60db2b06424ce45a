"""A disk is judged once: metrics, the API, the pages and defectctl all show that verdict."""
import html
import json
import re

import pytest

from harness import wait_for
from delivery.test_alert_command import command, recorded
from commands.test_ctl import ctl, ctl_json
from harness.web import start_polled

# The disks are not in order of status, name or id, so only their ranks can sort them.
SHELF = """
    history 3d
    disk fine
    disk missing
      at 2d unplug
    disk critical
      at 2d exception 5d/64
    disk replaced
      slot 4
      grow 250
      at 1d unplug
    disk successor
      slot 4
      grow 2
      unplug
      at 2d plug
    disk unread
      power standby
    disk warning
      grow 60
    disk growing
      grow 45
      at 2d grow 2
    disk listless
      commands none
    disk stale
      at -90m fault busy
    disk acked
      grow 50
    disk dead
      grow 250
      at 2d unplug
    disk busy
      at 2d fault reservation-conflict
    disk unreadable
      at 2d fault medium-error
    disk unsaved
"""
# A disk that died with a critical alert stays as urgent. Growth counts for more than the total.
WORST_FIRST = [
    ("dead", "missing"), ("critical", "critical"), ("growing", "warning"), ("warning", "warning"),
    ("unreadable", "unreadable"), ("missing", "missing"), ("stale", "stale"),
    ("unsaved", "unsaved"), ("unread", "unread"), ("acked", "acked"), ("busy", "busy"),
    ("successor", "fine"), ("fine", "fine"), ("listless", "no list"), ("replaced", "replaced"),
]

PULLED = """
    history 9d
    disk other
    disk old
      node sdc
      slot 2
      serial OLD
      grow 250
      at 5d unplug
"""
SUCCESSOR = """
    disk new
      node sdc
      slot 2
      serial NEW
"""
REPLACED = PULLED + SUCCESSOR + "unplug\nat 7d plug"
PULL_IT = re.compile(r"\b(replace|pull)\b", re.I)


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def verdicts_in(document):
    return [(disk["device"], disk["status"]) for disk in document["disks"]]


def by_metrics(daemon):
    metrics = daemon.metrics()
    devices = {info["disk"]: info["device"] for info in metrics.disks}
    ranks = metrics.by("disk", "disk_rank")
    assert len(set(ranks.values())) == len(devices)
    return [(devices[disk], labels["status"]) for disk in sorted(ranks, key=ranks.get, reverse=True)
            for labels, value in metrics.select("disk_status", disk) if value]


def by_page(daemon):
    rows = re.findall(r"<td class='status'>(.*?)</td>.*?<a [^>]*>(.*?)</a>", daemon.get("/"))
    return [(device, words_of(badge).lower()) for badge, device in rows]


def by_table(daemon):
    table = ctl(daemon).stdout.partition("REASON\n")[2].partition("\n\n")[0]
    rows = re.findall(r"^(no list|\w+) +(\w+)", table, re.M)
    return [(device, status) for status, device in rows]


def disk_of(daemon, serial):
    (disk,) = [disk for disk in daemon.api()["disks"] if disk["serial"] == serial]
    return disk


def verdict_views(daemon, serial, status):
    """What each view says of the disk. `check` has to exit with that status."""
    disk = disk_of(daemon, serial)
    return {"api": json.dumps(daemon.api()),
            "api, one disk": json.dumps(daemon.api(f"/{disk['id']}")),
            "first page": words_of(daemon.get("/")),
            "its page": words_of(daemon.get(f"/disks/{disk['id']}")),
            "status": ctl(daemon).stdout,
            "show": ctl(daemon, "show", serial).stdout,
            "events": ctl(daemon, "events", serial).stdout,
            "check": ctl(daemon, "check", status=status).stdout}


def views_that_say_pull(daemon, serial, status):
    return {view: text for view, text in verdict_views(daemon, serial, status).items()
            if PULL_IT.search(text)}


@pytest.fixture(scope="module")
def every_status(module_sandbox):
    # A state file from a later release is left alone, so nothing can be saved for its disk.
    module_sandbox.once("disk unsaved")
    (path,) = module_sandbox.state.glob("*.json")
    path.write_text(json.dumps({**json.loads(path.read_text()), "version": 999}))
    daemon = start_polled(module_sandbox, SHELF)
    ctl(daemon, "ack", "acked")
    return daemon


@pytest.mark.parametrize("view", [
    by_metrics, lambda daemon: verdicts_in(daemon.api()), by_page, by_table,
    lambda daemon: verdicts_in(ctl_json(daemon, "status")),
], ids=["metrics", "api", "page", "defectctl", "defectctl-json"])
def test_every_view_gives_the_same_status_and_order(every_status, view):
    assert view(every_status) == WORST_FIRST


@pytest.mark.parametrize("device, status", WORST_FIRST)
def test_the_views_of_one_disk_agree_with_those_of_the_shelf(every_status, device, status):
    path = f"/{every_status.ids[device]}"
    assert every_status.api(path)["status"] == status
    badge = re.search(r"class='badge [^>]*>([^<]*)", every_status.get("/disks" + path))[1]
    assert badge.lower() == status
    exit_status = {"dead": 2, "critical": 2, "unread": 3, "listless": 3, "acked": 0, "busy": 0,
                   "successor": 0, "fine": 0, "replaced": 0}.get(device, 1)
    summary = ctl(every_status, "check", device, status=exit_status).stdout
    assert re.search(f"1 disk: 1 (with )?{status}", summary)


def test_a_critical_disk_that_is_present_is_to_be_replaced(sandbox):
    """Shows that the next tests would find the advice if it were there."""
    daemon = start_polled(sandbox, PULLED.replace("at 5d unplug", ""))
    assert views_that_say_pull(daemon, "OLD", 2).keys() >= {"api", "its page", "status", "show"}


def test_a_gone_disk_stays_urgent_and_nobody_is_told_to_pull_it(sandbox):
    daemon = start_polled(sandbox, PULLED)
    old = disk_of(daemon, "OLD")
    assert (old["status"], old["urgency"]) == ("missing", "critical")
    assert daemon.metrics().alerts("OLD") == {"total": "critical"}
    assert views_that_say_pull(daemon, "OLD", 2) == {}
    assert "was in slot 2" in words_of(daemon.get("/"))


def test_a_disk_whose_bay_holds_another_is_replaced(sandbox):
    def check(daemon):
        old = disk_of(daemon, "OLD")
        assert (old["status"], old["state"], old["replaced_by"]) == ("replaced", "missing", "NEW")
        assert old["alerts"] == [] and old["grown_defects"] == 250
        assert daemon.api(f"/{old['id']}/defects")["total"] == 250
        metrics = daemon.metrics()
        assert metrics.alerts() == {} and metrics.get("disk_status", "OLD", status="replaced") == 1
        assert views_that_say_pull(daemon, "OLD", 0) == {}
        for name in "sdc", "/dev/sdc":
            assert "serial NEW" in ctl(daemon, "show", name).stdout
        assert daemon.stop() == 0
        assert [event["rule"] for event in sandbox.events("alert")] == ["total"]
        alert, disk = sandbox.events("resolved")
        assert alert["rule"] == "total" and re.search(r"\bOLD\b.*\bNEW\b", disk["text"])

    check(start_polled(sandbox, REPLACED))
    check(start_polled(sandbox, "disk other" + SUCCESSOR))


def test_an_alert_that_is_delivered_late_does_not_have_the_successor_pulled(sandbox):
    config = command(sandbox, '[ -e mended ] || exit 1; record "$DEFECTD_MESSAGE"')
    sandbox.once("disk old\n node sdc\n slot 2\n serial OLD\n grow 250", config=config)
    sandbox.write("mended", "")
    sandbox.once(SUCCESSOR)
    assert any("OLD was replaced by NEW" in message for message in recorded(sandbox))
    assert [message for message in recorded(sandbox) if PULL_IT.search(message)] == []


def test_a_disk_in_another_bay_replaces_nothing(sandbox):
    daemon = start_polled(sandbox, REPLACED.replace("slot 2", "slot 3", 1))
    assert disk_of(daemon, "OLD")["status"] == "missing" and not sandbox.events("resolved")
    ctl(daemon, "check", status=2)
    assert "serial NEW" in ctl(daemon, "show", "sdc").stdout


def test_forget_resolves_what_is_open(sandbox):
    config = command(sandbox, "record $DEFECTD_EVENT $DEFECTD_SERIAL $DEFECTD_RULE")
    daemon = start_polled(sandbox, PULLED, config=config)
    with open(ctl_json(daemon, "forget", "OLD")["archived"]) as archived:
        events = json.load(archived)["events"]
    assert [event["event"] for event in events[-2:]] == ["resolved", "resolved"]
    wait_for(lambda: len(recorded(sandbox)) >= 2, "the alert command")
    assert recorded(sandbox) == ["resolved OLD total", "resolved OLD"]
    assert verdicts_in(daemon.api()) == [("other", "fine")] and daemon.metrics().alerts() == {}
    ctl(daemon, "check")


def test_hot_cylinders_agree(sandbox):
    """Recent growth comes before larger old damage, and only three places are listed."""
    daemon = start_polled(sandbox, """
        history 40d
        disk sda
          defect 50000/0/1
          defect 100000/4/1 100010/4/1 100020/4/1
          at 2d defect 1000/1/1 1100/1/1 1200/1/1 1300/1/1 1400/1/1 1500/1/1
          at 38d defect 200000/5/1 200100/5/1
    """)
    hottest_first = [(200000, 200100), (1000, 1500), (100000, 100020)]

    def spans(text):
        return [(int(first), int(last))
                for first, last in re.findall(r"(\d+)[-–](\d+)", text.replace(",", ""))]

    hot = daemon.api(f"/{daemon.ids['sda']}/cylinders")["hot"]
    assert [(spot["first_cylinder"], spot["last_cylinder"]) for spot in hot] == hottest_first
    page = daemon.get(f"/disks/{daemon.ids['sda']}")
    assert spans(words_of(re.search("Hot cylinders(.*?)</nav>", page)[1])) == hottest_first
    shown = ctl(daemon, "show", "sda").stdout
    assert spans(shown.partition("HOT CYLINDERS")[2].partition("\n\n")[0]) == hottest_first


@pytest.mark.parametrize("steps, status, brief, clause", [
    ("at -25h fault sense 2/04/1b on=power\nat -25h fault sense 2/04/1b on=list\n"
     "at -9h host reboot", "busy", "sanitizing", "is being sanitized"),
    ("at -25h fault reservation-conflict", "busy", "reserved by another host",
     "host has reserved the disk"),
    ("at -25h fault sense 2/04/09 on=power", "fine", "self-test running", "is running a self-test"),
], ids=["sanitize", "reservation", "self-test"])
def test_an_ordinary_operation_is_named_and_is_no_fault(sandbox, steps, status, brief, clause):
    daemon = start_polled(sandbox, f"history 2d\ndisk sda\nserial SER\ngrow 2\n{steps}")
    disk = disk_of(daemon, "SER")
    assert (disk["status"], disk["urgency"], disk["stale"]) == (status, "none", False)
    assert disk["activity"] and brief in disk["reason"]
    assert daemon.metrics().get("disk_status", "sda", status=status) == 1
    views = verdict_views(daemon, "SER", 0)
    del views["events"]
    for view, text in views.items():
        assert (brief if view in ("status", "check") else clause) in " ".join(text.split()), view
    assert not sandbox.events("unreadable") and not sandbox.events("alert")
