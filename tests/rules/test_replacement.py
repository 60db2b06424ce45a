"""When a disk counts as replaced, and how its bay is named."""
import pytest

from harness import wait_for

CRITICAL = {"drive": "critical"}


def play(sandbox, text, **options):
    return sandbox.once(text.replace("; ", "\n"), **options).metrics


def status(metrics, disk):
    (name,) = metrics.by("status", "disk_status", disk)
    return name


@pytest.mark.parametrize("restart", ["", "at 239h host stop; at 241h host reboot"])
@pytest.mark.parametrize("neighbour", ["slot 2", "slot 2; unplug; at 8d plug"])
@pytest.mark.parametrize("rest", ["", "at 6d power standby", "at 6d suspended on"])
def test_a_neighbour_that_is_given_the_slot_replaces_nothing(sandbox, restart, neighbour, rest):
    metrics = play(sandbox, f"history 12d; disk sdb; slot 1; at 5d exception 5d/64; {rest}; "
                            f"at 10d unplug; disk sdc; {neighbour}; at 10d slot 1; {restart}")
    assert (status(metrics, "sdb"), metrics.alerts("sdb")) == ("missing", CRITICAL)


def test_an_excluded_neighbour_replaces_nothing(sandbox):
    metrics = play(sandbox, "history 3d; disk sdb; slot 1; exception 5d/64; at 1d unplug; "
                            "disk sdc; serial OTHER; slot 2; at 1d slot 1; at 2d host reboot",
                   config="[daemon]\nexclude = OTHER")
    assert (status(metrics, "sdb"), metrics.alerts("sdb")) == ("missing", CRITICAL)


def test_disks_that_trade_bays_keep_their_alerts(sandbox):
    metrics = play(sandbox, "history 62d; disk sda; slot 1; every 2d from 1d to 15d grow 1 head=2; "
                            "at 60d unplug; at 60d9m slot 2; at 60d10m plug; "
                            "disk sdb; slot 2; at 60d unplug; at 60d4m slot 1; at 60d5m plug")
    assert metrics.alerts("sda") == {"head": "warning"}
    assert [event for event in sandbox.events("resolved") if "rule" in event] == []


@pytest.mark.parametrize("story", [
    "at 3d unplug; disk new; slot 1; unplug; at 3d1h plug",
    "at 3d unplug; disk new; slot 1; unplug; at 3d1h plug; at 2d23h host stop; at 4d host reboot",
    "at 3d unplug; disk new; slot 1; unplug; at 3d1h plug; at 2d23h host reboot -400d",
    # The kernel still shows the dead disk when the new one comes.
    "at 2d fault dead; at 4d unplug; disk new; slot 1; unplug; at 3d plug"])
def test_a_new_disk_in_the_bay_replaces_it_and_no_view_still_says_to(sandbox, story):
    daemon = sandbox.start(f"history 5d; disk old; slot 1; at 1d exception 5d/64; {story}"
                           .replace("; ", "\n"))
    name = daemon.metrics().id("old")
    wait_for(lambda: daemon.api(f"/{name}")["status"] == "replaced")
    assert daemon.metrics().alerts("old") == {} and "Replace the disk" in daemon.log
    for view in "/api/v1/disks", f"/api/v1/disks/{name}/events", f"/disks/{name}", "/", "/metrics":
        assert "replace the disk" not in daemon.get(view).lower()


@pytest.mark.parametrize("restart", ["", "at 61d host reboot"])
def test_a_replaced_disk_that_comes_back_has_its_alerts_back(sandbox, restart):
    """The last flaw is too old to start the alert again, and the disk is never read again."""
    metrics = play(sandbox, "history 63d; disk old; slot 1; every 2d from 1d to 15d grow 1 head=2; "
                            "at 60d unplug; at 62d slot 5; at 62d power standby; at 62d plug; "
                            f"disk new; slot 1; unplug; at 60d1h plug; {restart}")
    assert (status(metrics, "old"), metrics.alerts("old")) == ("warning", {"head": "warning"})
    assert [event["event"] for event in sandbox.events() if event.get("rule") == "head"] == [
        "alert", "resolved", "alert"]


def test_a_bay_is_named_as_its_shelf_does_and_with_its_enclosure_if_need_be(sandbox):
    daemon = sandbox.start('disk sda; enclosure e1; slot 1; bay-name "Slot 02"; grow 50; '
                           "disk sdb; enclosure e1; slot 2; disk sdc; enclosure e2; slot 2; "
                           "disk sdd".replace("; ", "\n"))
    assert {disk["device"]: disk["bay"] for disk in daemon.api()["disks"]} == {
        "sda": 'slot 1 "Slot 02"', "sdb": "enclosure e1 slot 2", "sdc": "enclosure e2 slot 2",
        "sdd": None}
    daemon.wait_for_log('slot 1 "Slot 02"): warning')
