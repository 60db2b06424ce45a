"""SATA disks: where each figure comes from, and the vendors' traps."""
import pytest

from harness import DAY
from harness.play import kinds, play

SEAGATE = "model ST10000VN0004-1ZD101"
LARGE = "cylinders 1200000"  # 8 TB


def sata(sandbox, statements, history="1d", **options):
    return play(sandbox, f"vendor ATA; {statements}", history, **options).metrics


def sources(sandbox):
    return sandbox.states()[0]["profile"]["sources"]


def vitals(sandbox):
    return sandbox.states()[0]["profile"]["vitals"]


def evidence(sandbox, rule):
    return sandbox.states()[0]["alerts"][rule]["evidence"]


def refused(sandbox):
    return [command for command in sandbox.commands() if command[-1] == "aborted"]


def status(metrics):
    return next(iter(metrics.by("status", "disk_status")))


def acknowledge(sandbox, statements):
    """Leaves the state of a disk whose alerts are acknowledged."""
    daemon = sandbox.start("disk sda\nvendor ATA\n" + statements.replace("; ", "\n"))
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.alerts())
    assert daemon.control(command="ack", disk=metrics.id("sda"))["acknowledged"] > 0
    daemon.stop()


def test_counts_give_a_baseline_growth_rates_and_alerts(sandbox):
    metrics = sata(sandbox, "grow 32; every 1d from 12h grow 2; weaken 3", "7d")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (46, 14)
    assert metrics.by("window", "growth_per_day") == pytest.approx(
        {"1d": 2, "7d": 2, "30d": 14 / 30})
    assert metrics.alerts() == {"total": "warning", "growth": "warning", "pending": "warning"}
    assert metrics.get("pending_defects") == 3 and metrics.get("failure_predicted") == 0
    assert sources(sandbox) == {"reallocated": "smart_attribute", "pending": "smart_attribute",
                                "uncorrectable": "device_statistics"}
    for absent in "glist_complete", "glist_bytes", "head_defects", "alert_head", "factory_defects":
        assert metrics.select(absent) == []


@pytest.mark.parametrize("drive, count", [
    (f"{SEAGATE}; attribute 5 {5 * 65536 + 65136}; statistic reallocated 65136", 392816),
    (f"model MB010000GWRTK; wwn 5000c500a0000001; attribute 5 {65536 + 7}", 65543),
    (f'model "TOSHIBA MG05ACA800E"; {LARGE}; attribute 5 {65536 + 16336}', 81872),
    (f'model "TOSHIBA DT01ACA100"; attribute 5 {4 * 65536 + 4}; grow 4', 4),
    (f'model "HGST HTS541010A9E680"; {LARGE}; attribute 5 {112 * 65536 + 1440}', 1440),
    ('model "FUJITSU MHY2120BH"; attribute 5 0x07d000000000', 0),
    ('model "FUJITSU MHW2160BH"; attribute 5 0x06d500fb0182', 386),
    ("model ST2000NM0011; attribute 5 0x011800010003", 3),
    ("statistic reallocated 200 normalized", 0),
    ("attribute 5 0; statistic reallocated 296", 296),
    ("attribute 5 none; grow 9", 9), ("smart off; grow 9", 9),
    ("attribute 5 0xffffffffffff; grow 9", 9), (f"{SEAGATE}; attribute 5 0xffffffff; grow 9", 9),
    ("attribute 5 none; statistic reallocated 200 normalized", None),
    ("attribute 5 none; statistic reallocated 4294967295", None)])
def test_the_count_of_reallocations(sandbox, drive, count):
    metrics = sata(sandbox, drive)
    assert metrics.get("grown_defects") == count
    assert metrics.get("new_defects_total") == (None if count is None else 0)
    assert metrics.state() == ("unsupported" if count is None else "ok")


def test_a_wide_count_grows_past_16_bits(sandbox):
    metrics = sata(sandbox, f"{SEAGATE}; statistic-wrap on; grow 65530; at 5h grow 16")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (65546, 16)


@pytest.mark.parametrize("drive", ["attribute 5 none; statistic-wrap on", "model OTHER"])
def test_a_wrap_is_neither_a_count_nor_growth(sandbox, drive):
    metrics = sata(sandbox, f"{drive}; grow 65530; at 5h grow 16; at 9h grow 50")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (65530, None)
    assert metrics.select("growth_per_day") == [] and metrics.alerts() == {"total": "critical"}
    assert "reset" not in kinds(sandbox) and evidence(sandbox, "total").startswith("at least 65530")


@pytest.mark.parametrize("steps, new", [
    ("at 5h attribute 5 0; at 7h attribute 5 auto", 0),
    ("at 5h attribute 5 499; at 7h attribute 5 auto; at 9h grow 1", 1),
    ("at 5h attribute 5 0; at 7h attribute 5 8", 8),
    ("at 5h attribute 5 0xffffffffffff; at 7h attribute 5 auto", 0)])
def test_what_a_count_regains_is_no_growth(sandbox, steps, new):
    assert sata(sandbox, f"grow 500; {steps}").get("new_defects_total") == new


def test_a_source_is_kept_across_restarts_although_another_appears(sandbox):
    metrics = sata(sandbox, "attribute 5 none; grow 8; at 5h attribute 5 700; at 9h host start")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (8, 0)
    assert sources(sandbox)["reallocated"] == "device_statistics"


def test_new_firmware_with_another_source_is_a_new_baseline(sandbox):
    metrics = sata(sandbox, "attribute 5 none; grow 8; at 5h attribute 5 30; at 5h firmware NEW")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (30, 0)
    assert kinds(sandbox) == ["baseline", "baseline"]


@pytest.mark.parametrize("drive, count, source", [
    ("physical-sectors 8", 2, "smart_attribute"),
    ("attribute 197 none", 2, "device_statistics"),
    ("attribute 197 0xffffffff", 2, "device_statistics"),
    ("attribute 197 none; statistic candidates none; physical-sectors 8", 16,
     "pending_defects_log"),
    ("attribute 197 0x6d4bfd220002; ata-logs off", None, "undecided"),
    ("attribute 197 4294967290; statistics-log off; pending-page off", None, "undecided"),
    ("at 5h attribute 197 0xffffffff", None, "smart_attribute")])
def test_the_count_of_pending_sectors(sandbox, drive, count, source):
    assert sata(sandbox, f"{drive}; weaken 2").get("pending_defects") == count
    assert sources(sandbox)["pending"] == source


@pytest.mark.parametrize("drive, count", [
    (f"{SEAGATE}; attribute 187 0; statistic uncorrectable 3", 0),
    (f"{SEAGATE}; attribute 187 54; statistic uncorrectable none", 54),
    ("attribute 187 0x0001003c0000; statistic uncorrectable 13", 13),
    ("attribute 187 4; statistics-log off", None)])
def test_the_count_of_uncorrectable_errors(sandbox, drive, count):
    metrics = sata(sandbox, drive)
    assert metrics.by("operation", "uncorrected_errors_total") == (
        {} if count is None else {"read": count})
    assert metrics.alerts() == ({"errors": "warning"} if count else {})


def test_pending_blocks_keep_when_they_were_first_seen(sandbox):
    sata(sandbox, "pending 9000; at 2d pending 70; at 3d host reboot; at 4d pending 800; "
                  "at 5d fault stale on=log count=3; at 6d host clock +100d", "7d")
    blocks = {block["block"]: block for block in vitals(sandbox)["pending"]}
    assert {number: block["baseline"] for number, block in blocks.items()} == {
        70: False, 800: False, 9000: True}
    assert blocks[70]["first_seen"] - blocks[9000]["first_seen"] == pytest.approx(2 * DAY, abs=1000)
    assert blocks[800]["first_seen"] - blocks[70]["first_seen"] > 2 * DAY - 1000


@pytest.mark.parametrize("count, listed, limit", [
    (31, 31, 0), (32, 32, 0), (200, 200, 1), (5000, 4063, 0)])
def test_a_long_pending_log_is_read_by_its_count(sandbox, count, listed, limit):
    metrics = sata(sandbox, f"weaken {count}; sectors-per-read {limit}", "1h")
    assert (metrics.get("pending_defects"), len(vitals(sandbox)["pending"])) == (count, listed)


@pytest.mark.parametrize("registers", ["descriptor", "fixed", "misplaced", "none", "refused"])
def test_smarts_verdict_comes_with_registers_or_without(sandbox, registers):
    metrics = sata(sandbox, f"registers {registers}; workload on; at 2h exception 5d/10", "4h")
    assert metrics.alerts() == {"drive": "critical"}
    baseline, alert = sandbox.events()
    assert 7000 < alert["time"] - baseline["time"] <= 3 * 3600 + 60
    assert "SMART status is failing" in evidence(sandbox, "drive")


@pytest.mark.parametrize("logs", ["on", "off"])
@pytest.mark.parametrize("later, fires", [
    ("short passed", True), ("selective passed", True), ("long aborted", True),
    ("long passed", False)])
def test_a_failed_self_test_stands_until_one_as_thorough_passes(sandbox, logs, later, fires):
    metrics = sata(sandbox, f"ata-logs {logs}; workload on; at 1h self-test long failed 123456; "
                            f"every 30m from 2h to 20h self-test {later}")
    assert ("self_test" in metrics.alerts()) == fires
    assert "long self-test failed" in sandbox.events("alert")[0]["text"]
    assert "on block 123456" in sandbox.events("alert")[0]["text"]


def test_a_running_self_test_is_an_activity_and_its_result_is_read_at_once(sandbox):
    running = "at 1h self-test long running"
    assert sata(sandbox, running, "2h").by("activity", "disk_activity") == {"self_test": 1}
    sata(sandbox, f"{running}; at 2h self-test long failed; at 150m host stop", "3h")
    alert = sandbox.events("alert")[0]
    assert sandbox.states()[0]["history"]["read_at"] - alert["time"] > 1800


@pytest.mark.parametrize("limit", [0, 1])
def test_farm_names_the_head(sandbox, limit):
    metrics = sata(sandbox, f"farm on; heads 6; sectors-per-read {limit}; grow 1600 head=1; "
                            "grow 3 head=4; farm-head 1 unrecoverable=69; at 5h grow 24 head=1")
    assert metrics.by("head", "head_failing") == {"1": 1} and metrics.get("farm_heads") == 6
    assert metrics.by("head", "farm_head_reallocated_sectors") == {"1": 1624, "4": 3}
    assert metrics.by("head", "farm_head_unrecoverable_reads") == {"1": 69}
    assert metrics.get("head_new_defects_total", head=1) == 24
    assert metrics.get("alert_head", rule="total", head=1) == 1


@pytest.mark.parametrize("drive", ["farm-foreign on", "farm on; farm-signature off"])
def test_another_log_at_farms_address_is_not_farm(sandbox, drive):
    metrics = sata(sandbox, f"{drive}; grow 600 head=1")
    assert metrics.get("farm_heads") is None and "head" not in metrics.alerts()
    assert refused(sandbox) == [] and sandbox.states()[0]["profile"]["outdated"] == 0


def test_farm_with_errors_in_all_and_none_by_head_has_none_by_head(sandbox):
    sata(sandbox, "farm on; farm-total unrecoverable=68")
    assert {head["unrecoverable"] for head in vitals(sandbox)["farm"]} == {None}


@pytest.mark.parametrize("farm, heads", [("on", {"9": 1}), ("off", {})])
def test_an_element_beyond_its_limit_is_found_within_the_hour(sandbox, farm, heads):
    metrics = sata(sandbox, f"heads 18; elements on; farm {farm}; at 7h element 10 health=65; "
                            "at 500m host stop", "12h")
    assert metrics.alerts() == {"head": "warning"} and metrics.by("head", "head_failing") == heads
    assert sandbox.states()[0]["history"]["read_at"] - sandbox.events("alert")[0]["time"] > 3 * 3600


def test_a_changed_element_warns_where_the_drive_does_not_say_which(sandbox):
    assert sata(sandbox, "statistic element-changes 259").alerts() == {"drive": "warning"}


@pytest.mark.parametrize("lacking", [
    "ata-logs off", "statistics-log off", "pending-page off", "self-test-page off",
    "power-page off", "smart off", "farm on; elements on"])
def test_nothing_is_asked_by_trial(sandbox, lacking):
    assert status(sata(sandbox, f"{lacking}; workload on; every 5h grow 1", "2d")) == "fine"
    assert refused(sandbox) == []


@pytest.mark.parametrize("drive, why, silent", [
    ("ssd", "SSD", True), ("ssd; identify-page off", "SSD", False), ("usb on", "USB", True),
    ("rpm 0; attribute 3 none", "SSD", False), ('model "QEMU HARDDISK"', "virtual", True),
    ("smart off; ata-logs off", "smartctl -s on", False),
    ("fault rejected on=all", "passes no ATA commands", False)])
def test_what_is_no_hard_disk_or_tells_nothing_is_unsupported(sandbox, drive, why, silent):
    metrics = sata(sandbox, f"{drive}; grow 500", "5d")
    assert (metrics.state(), metrics.get("grown_defects")) == ("unsupported", None)
    assert [why in event["text"] for event in sandbox.events()] == [True]
    assert len(sandbox.commands()) <= (0 if silent else 40)


def test_the_setting_turns_sata_off_and_keeps_its_history(sandbox):
    off = "[daemon]\nsata = no"
    assert sata(sandbox, "grow 5", config=off).state() == "unsupported"
    assert sandbox.commands() == [] and "sata = no" in sandbox.events()[0]["text"]
    assert sata(sandbox, "power standby", "0s", config="").state() == "standby"
    assert sata(sandbox, "grow 5", "0s").get("grown_defects") == 5
    assert sata(sandbox, "grow 6", "0s", config=off).disks == []
    assert sata(sandbox, "grow 7", "0s", config="").get("new_defects_total") == 2


@pytest.mark.parametrize("name", ['"WDC WD40EFRX-68N32N0"', '"WDC WD40EFRX-68N"',
                                  '"ATA WDC WD40EFRX-68N"'])
def test_a_setting_may_name_the_model_as_the_kernel_shortens_it(sandbox, name):
    drive = 'model "WDC WD40EFRX-68N32N0"'
    assert sata(sandbox, drive, "0s", config=f"[daemon]\nexclude = {name}").disks == []


def test_a_swapped_disk_adds_nothing_to_the_old_ones_history(sandbox):
    sata(sandbox, "grow 5; at 5h swap; at 5h grow 90; at 5h weaken 4")
    old, new = sorted(sandbox.states(), key=lambda state: state["history"]["count"])
    assert (old["history"]["count"], old["profile"]["vitals"]["pending_count"]) == (5, 0)
    assert new["history"]["count"] == 90 and "growth" not in kinds(sandbox)


@pytest.mark.parametrize("fault", ["corrupt", "short", "stale", "rejected", "busy", "timeout",
                                   "unit-attention", "host-error", "sense b/00/00"])
@pytest.mark.parametrize("scope", ["power", "inquiry", "list", "log", "verdict", "elements"])
@pytest.mark.parametrize("when", ["", "at 355m "])
def test_a_passing_fault_leaves_nothing_behind(sandbox, fault, scope, when):
    metrics = sata(sandbox, "farm on; elements on; grow 5; weaken 2; at 1d grow 3; "
                            f"{when}fault {fault} on={scope} count=2", "2d")
    assert (metrics.get("grown_defects"), metrics.get("new_defects_total")) == (8, 3)
    assert metrics.alerts() == {"pending": "warning"} and metrics.get("pending_defects") == 2
    assert (metrics.get("farm_heads"), metrics.get("failure_predicted")) == (8, 0)
    assert sources(sandbox) == {"reallocated": "smart_attribute", "pending": "smart_attribute",
                                "uncorrectable": "device_statistics"}
    assert len(vitals(sandbox)["pending"]) == 2 and len(vitals(sandbox)["elements"]) == 8
    assert [event["rule"] for event in sandbox.events("alert")] == ["pending"]


@pytest.mark.parametrize("fault", ["fault corrupt", "fault rejected", "fault timeout on=list"])
def test_a_disk_whose_count_cannot_be_read_keeps_its_alerts_and_is_still_heard(sandbox, fault):
    metrics = sata(sandbox, f"weaken 2; at 5h {fault}; at 6h heal 2; at 9h exception 5d/10", "3d")
    assert metrics.alerts() == {"pending": "warning", "drive": "critical"}
    assert metrics.get("pending_defects") is None and metrics.select("growth_per_day") == []
    assert "count of reallocated sectors" in sandbox.events("unreadable")[0]["text"]


def test_logs_that_hang_cost_few_resets_and_not_the_count(sandbox):
    metrics = sata(sandbox, "farm on; workload on; at 1h fault timeout on=log; at 9d grow 3", "10d")
    assert metrics.get("new_defects_total") == 3 and "unreadable" not in kinds(sandbox)
    assert sum(command[-1] == "refused" for command in sandbox.commands()) <= 12
    assert metrics.get("farm_heads") is None and metrics.get("self_test_failed") is None


def test_smart_is_still_heard_while_the_logs_hang(sandbox):
    metrics = sata(sandbox, "workload on; fault timeout on=log; at 3d exception 5d/10; "
                            "at 74h host stop", "4d")
    assert metrics.alerts() == {"drive": "critical"}
    assert sandbox.states()[0]["history"]["read_at"] - sandbox.events("alert")[0]["time"] > DAY / 2


def test_without_the_capability_it_says_so(sandbox):
    assert sata(sandbox, "privilege off").state() == "denied"
    assert "CAP_SYS_RAWIO" in sandbox.events("unreadable")[0]["text"]
