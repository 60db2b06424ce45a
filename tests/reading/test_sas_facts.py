"""What a SAS disk tells beside its defects: plain facts, dates by its own clock, and weak spots."""
import json
import subprocess
import time

import pytest

from harness import DAY, PATIENCE
from harness.play import kinds, play, sent


HOUR = 3600
CAPACITY = 300000 * 8 * 1700 * 512
SEAGATE = "vendor SEAGATE; farm on"
READ_CAPACITY, TEMPERATURE_PAGE, PORT_PAGE = "9e10", "4d004d", "4d0058"
FACTS = ("capacity_bytes", "temperature_celsius", "power_on_seconds", "link_errors_total")


def facts(metrics):
    return tuple(map(metrics.get, FACTS))


def status(metrics):
    (found,) = metrics.by("status", "disk_status")
    return found


def serve(sandbox, statements, history="0s"):
    """Returns a function that fetches a path below the disk in the API."""
    daemon = sandbox.start(f"history {history}\ndisk sda\n" + statements.replace("; ", "\n"))
    disk = daemon.wait_for_metrics(lambda metrics: metrics.state() == "ok").id("sda")
    return lambda path="": daemon.api(f"/{disk}{path}")


def read_once(host):
    daemon = host.start()
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.get("disks", state="ok"))
    return metrics, daemon.api(f"/{host.disks[0].id}")


def test_smartctl_reads_the_same_facts(host):
    host.add("temperature 41", "power-on-hours 30123", "link-errors 1003", "scan 7/1/7 status=5")
    output = subprocess.run([*host.enter(), "smartctl", "-d", "scsi", "-x", "--json", "/dev/sg0"],
                            capture_output=True, timeout=PATIENCE).stdout
    theirs = json.loads(output)
    counters = ("invalid_dword_count", "running_disparity_error_count",
                "loss_of_dword_synchronization_count", "phy_reset_problem_count")
    errors = sum(theirs[f"scsi_sas_port_{port}"]["phy_0"][counter]
                 for port in (0, 1) for counter in counters)
    assert facts(read_once(host)[0]) == (CAPACITY, 41, 30123 * HOUR, 1003) == (
        theirs["user_capacity"]["bytes"], theirs["temperature"]["current"],
        theirs["power_on_time"]["hours"] * HOUR, errors)


def test_facts_follow_the_drive(sandbox):
    metrics = play(sandbox, "power-on-hours 100; at 1d temperature 58; "
                            "at 1d link-errors 4000000000; at 1d cylinders 150000", "3d").metrics
    capacity, temperature, seconds, errors = facts(metrics)
    assert (capacity, temperature, errors) == (CAPACITY / 2, 58, 4e9)
    assert 171 * HOUR <= seconds <= 172 * HOUR
    assert status(metrics) == "fine" and kinds(sandbox) == ["baseline"]


def test_facts_that_change_cause_no_save_and_no_command(sandbox):
    def cost(changes):
        for path in [sandbox.command_log, *sandbox.state.glob("*.json")]:
            path.unlink(missing_ok=True)
        trace = sandbox.path / "trace"
        arguments = sandbox.arguments(f"history 2d\ndisk sda\nlog {{log}}\n{changes}", None)
        subprocess.run(["strace", "-f", "--seccomp-bpf", "-e", "trace=/^rename", "-o", trace,
                        *arguments, "--once"], check=True, capture_output=True)
        return trace.read_text().count('.json"'), len(sandbox.commands())

    saves, commands = cost("")
    assert 0 < saves < 10
    assert cost("".join(f"at {hour}h temperature {hour + 10}\nat {hour}h link-errors {hour}\n"
                        for hour in range(1, 48))) == (saves, commands)


@pytest.mark.parametrize("drive, missing", [
    ("exceptions-page off", set()), ("sector-size 520; resid stale", set()),
    ("exceptions-page off; temperature-page off", {"temperature_celsius"}),
    ("temperature 0", {"temperature_celsius"}), ("port-page off", {"link_errors_total"}),
    (f"{SEAGATE}; scan-page off", {"power_on_seconds"}),
    (f"{SEAGATE}; elements on; temperature 0", {"temperature_celsius"}),
    (f"{SEAGATE}; elements on; actuators 2", set()),
])
def test_a_drive_gives_the_facts_that_it_has_within_four_commands_a_poll(sandbox, drive, missing):
    metrics = play(sandbox, drive, "3d").metrics
    assert {name for name in FACTS if metrics.get(name) is None} == missing
    assert status(metrics) == "fine"
    assert len(sent(sandbox, "", after=DAY)) <= 4 * 2 * 96


def test_two_actuators_add_their_capacity_and_nothing_else(sandbox):
    metrics = play(sandbox, "actuators 2; link-errors 9; scan 5/1/5 status=5").metrics
    assert (metrics.get("capacity_bytes"), metrics.get("link_errors_total")) == (2 * CAPACITY, 9)
    assert metrics.by("head", "head_recovered_errors") == {"1": 1}


def test_a_fact_that_the_drive_stops_giving_is_withdrawn(sandbox):
    metrics = play(sandbox, "exceptions-page off; at 1d port-page off; at 1d temperature-page off",
                   "4d").metrics
    assert metrics.get("temperature_celsius") is metrics.get("link_errors_total") is None
    assert status(metrics) == "fine" and metrics.get("poll_errors_total") == 0


def test_a_clock_that_can_no_longer_be_read_does_not_stand_still(sandbox):
    disk = serve(sandbox, f"{SEAGATE}; at 1d scan-page off; at 1d farm off", "3d")()
    assert disk["power_on_seconds"] is disk["farm_power_on_seconds"] is None


def test_a_fact_that_was_refused_comes_back(sandbox):
    metrics = play(sandbox, "link-errors 3; at 1h port-page off; at 2d port-page on", "3d").metrics
    assert metrics.get("link_errors_total") == 3


@pytest.mark.parametrize("host_status", [3, 7], ids=["timeout", "error"])
@pytest.mark.parametrize("command", [READ_CAPACITY, TEMPERATURE_PAGE, PORT_PAGE])
def test_a_failing_fact_costs_nothing_else(host, command, host_status):
    failed = []

    def fail(cdb, answer):
        if not cdb.hex().startswith(command):
            return 0, answer
        failed.append(cdb)
        return host_status, answer

    host.add("exceptions-page off", "grow 3", "factory-list 9", "pending 9/2/9")
    host.driver = fail
    metrics, _ = read_once(host)
    assert len(failed) == 1
    assert metrics.get("poll_errors_total") == 0 and metrics.get("factory_defects") == 9
    assert metrics.by("head", "head_pending_defects") == {"2": 1}


@pytest.mark.parametrize("cylinders, capacity", [(300000, CAPACITY), (900000, None)])
def test_an_old_drives_capacity_is_in_its_mode_pages_if_it_fits(host, cylinders, capacity):
    host.add(f"cylinders {cylinders}")
    host.driver = lambda cdb, answer: (7 * cdb.hex().startswith(READ_CAPACITY), answer)
    assert read_once(host)[0].get("capacity_bytes") == capacity


@pytest.mark.parametrize("extra, shown", [(0, None), (21000, 22000 * HOUR)])
def test_farms_hours_are_shown_where_they_differ(sandbox, extra, shown):
    disk = serve(sandbox, f"{SEAGATE}; power-on-hours 1000; farm-extra-hours {extra}")()
    assert (disk["power_on_seconds"], disk["farm_power_on_seconds"]) == (1000 * HOUR, shown)
    assert disk["status"] == "fine"


def test_a_healthy_disk_adds_at_most_eight_series(sandbox):
    metrics = play(sandbox, "self-test long passed; self-test short passed; "
                            "self-test default passed").metrics
    names = (*FACTS, "self_test_age_seconds", "head_recovered_errors", "disk_action")
    assert sum(len(metrics.select(name)) for name in names) == 7


# The hours of self-tests.

UNSEEN = "at 0s host stop"  # so that the history is what happened before the install
SCAN, LONG_TEST = "scan 100/1/5", "self-test long passed"


@pytest.mark.parametrize("watched", ["", UNSEEN])
@pytest.mark.parametrize("hours, log", [(30000, "stick"), (65500, "wrap"), (80000, "wrap"),
                                        (140000, "wrap")])
@pytest.mark.parametrize("first, second, pending, age", [(SCAN, LONG_TEST, 0, 1),
                                                         (LONG_TEST, SCAN, 1, 2)])
def test_a_long_test_clears_only_what_the_scan_found_before_it(sandbox, watched, hours, log, first,
                                                               second, pending, age):
    metrics = play(sandbox, f"power-on-hours {hours}; log-hours {log}; {watched}; at 1d {first}; "
                            f"at 2d {second}", "3d").metrics
    assert metrics.get("pending_defects") == pending
    assert abs(metrics.get("self_test_age_seconds", kind="long") - age * DAY) <= HOUR


@pytest.mark.parametrize("hours", [70000, 140000])
def test_a_test_whose_hour_is_stuck_has_no_age_and_clears_no_later_finding(sandbox, hours):
    metrics = play(sandbox, f"power-on-hours 69000; {UNSEEN}; at 1h {LONG_TEST}; at 2h {SCAN}; "
                            f"at 3h power-on-hours {hours}").metrics
    assert metrics.get("pending_defects") == 1 and not metrics.select("self_test_age_seconds")


def test_a_test_that_was_seen_running_clears_findings_although_its_hour_is_stuck(sandbox):
    metrics = play(sandbox, f"power-on-hours 70000; {SCAN}; at 1d self-test long running; "
                            f"at 1d14h {LONG_TEST}", "2d").metrics
    assert metrics.get("pending_defects") == 0


@pytest.mark.parametrize("tested, now, watched", [(20, 70000, UNSEEN), (5000, 70500, ""),
                                                  (20, 65540, "")])
def test_an_old_test_is_not_taken_for_one_after_the_wrap(sandbox, tested, now, watched):
    metrics = play(sandbox, f"power-on-hours {tested}; {LONG_TEST}; {watched}; "
                            f"at 1h power-on-hours 30000; at 2h {SCAN}; "
                            f"at 3h power-on-hours {now}", "3d").metrics
    assert metrics.get("pending_defects") == 1
    assert metrics.get("self_test_age_seconds") >= (now - tested) * HOUR


def test_an_aborted_test_shows_that_the_hours_stick(sandbox):
    metrics = play(sandbox, f"power-on-hours 3000; {LONG_TEST}; {UNSEEN}; at 2h {SCAN}; "
                            "at 3h power-on-hours 70000; at 4h self-test short aborted").metrics
    assert metrics.get("pending_defects") == 1


def test_a_test_is_dated_once_the_clock_can_be_read(sandbox):
    metrics = play(sandbox, f"power-on-hours 80000; log-hours wrap; {LONG_TEST}; "
                            "fault rejected on=log after=5 count=1").metrics
    assert sent(sandbox, "4d")[5].startswith("4d005500")
    assert abs(metrics.get("self_test_age_seconds") - DAY) <= HOUR


# Damage from before the install.

@pytest.mark.parametrize("verb", ["pending", "scan"])
def test_pending_blocks_are_dated_by_the_drives_clock(sandbox, verb):
    api = serve(sandbox, f"{UNSEEN}; at 10d {verb} 100/1/5; at 98d {verb} 200/1/5", "100d")
    blocks = api("/defects?list=pending")["defects"]
    assert [(block["baseline"], block["dated_by_drive"]) for block in blocks] == [(True, True)] * 2
    assert [round((time.time() - block["first_seen"]) / DAY) for block in blocks] == [90, 2]


def test_a_block_is_not_dated_without_the_drives_clock(sandbox):
    api = serve(sandbox, f"scan-page off; {UNSEEN}; at 10d pending 100/1/5", "100d")
    (block,) = api("/defects?list=pending")["defects"]
    assert not block["dated_by_drive"] and time.time() - block["first_seen"] < HOUR


def test_the_onset_of_a_failing_head_lies_before_the_install(sandbox):
    api = serve(sandbox, f"{UNSEEN}; every 12h from 80d weaken 1 head=3", "100d")
    (head,) = [head for head in api("/heads")["heads"] if head["blamed"]]
    assert head["head"] == 3 and 19 <= (time.time() - head["onset"]) / DAY <= 21


@pytest.mark.parametrize("found, action", [("10d", "repair"), ("395d", "replace")])
def test_old_and_recent_damage_are_told_apart_on_the_first_day(sandbox, found, action):
    metrics = play(sandbox, f"{UNSEEN}; at {found} weaken 30; at 400d host start; "
                            "at 400d2h grow 6", "400d6h").metrics
    assert list(metrics.by("action", "disk_action")) == [action]


# Weak spots.

def weak_spots(count, head):
    return "; ".join(f"scan {cylinder * 999}/{head}/7 status=5" for cylinder in range(count))


def test_weak_spots_are_placed_once_and_raise_nothing(sandbox):
    metrics = play(sandbox, f"{weak_spots(70, 2)}; at 2h scan 5/6/7 status=1 sense=1/17/01").metrics
    assert metrics.by("head", "head_recovered_errors") == {"2": 70, "6": 1}
    assert status(metrics) == "fine" and kinds(sandbox) == ["baseline"]
    assert len(sent(sandbox, "1d")) == 71


def test_pending_blocks_are_placed_first_and_from_the_same_budget(sandbox):
    metrics = play(sandbox, f"{weak_spots(70, 2)}; weaken 20 head=5 from=200000", "0s").metrics
    assert metrics.by("head", "head_pending_defects") == {"5": 20}
    assert metrics.by("head", "head_recovered_errors") == {"2": 12}


def test_only_blocks_that_were_recovered_and_have_not_moved_are_weak(sandbox):
    entries = "; ".join(f"scan 9/{code - 1}/9 status={code} sense=1/18/00"
                        for code in (1, 2, 4, 5, 6, 7, 8))
    metrics = play(sandbox, f"{entries}; scan 50/2/1 status=5 sense=3/11/00; "
                            "at 2h scan 9/0/9 status=6").metrics
    assert metrics.by("head", "head_recovered_errors") == {"3": 1, "4": 1, "7": 1}


def test_a_weak_spot_is_not_placed_at_a_spare_sector(host):
    def mark_as_spare(cdb, answer):
        if cdb[0] == 0x1C:
            data = answer.data[:5] + bytes([answer.data[5] | 0x40]) + answer.data[6:]
            answer = type(answer)(status=answer.status, sense=answer.sense, data=data)
        return 0, answer

    host.add("scan 9/1/9 status=5", "pending 9/2/9")
    host.driver = mark_as_spare
    metrics, disk = read_once(host)
    assert disk["recovered_errors"] == 1 and not metrics.select("head_recovered_errors")
    assert metrics.by("head", "head_pending_defects") == {"2": 1}


@pytest.mark.parametrize("drive", ["translate-from none", "cylinders 1", "privilege off",
                                   "fault timeout on=translate"])
def test_weak_spots_that_cannot_be_placed_cost_little(sandbox, drive):
    metrics = play(sandbox, f"{weak_spots(70, 2)}; {drive}", "4d").metrics
    assert status(metrics) == "fine" and metrics.get("poll_errors_total") == 0
    assert len(sent(sandbox, "", after=2 * DAY)) <= 4 * 2 * 96
