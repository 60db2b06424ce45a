"""The metrics and the shipped rules, with the real promtool, Prometheus and Alertmanager."""
import re
import subprocess

import pytest
import yaml

from harness import SOURCE, wait_for
from monitoring.dashboards import DASHBOARDS
from monitoring.servers import EXAMPLE, RECORDED, RULES, SHIPPED, Prometheus

REFERENCE = SOURCE / "docs/reference"
RULE_TESTS = SOURCE / "tests/monitoring/rules.test.yml"
ALERTS = {rule["alert"] for rule in SHIPPED if "alert" in rule}

HOSTILE = r'''
    disk sda
      vendor "\x22}\x0a# x"
      model "=<b>\x5c\x1b[31m\xff\x5c"
      serial "{{ 1 }}\x22,a=\x22\x5cn"
      enclosure "}"
      slot "\x22\x5c"
      grow 50
'''

DEPARTURES = """
    history 3d
    disk old
      serial OLD
      enclosure shelf
      slot 2
      grow 300
      at 1d unplug
    disk new
      serial NEW
      enclosure shelf
      slot 2
      unplug
      at 2d plug
    disk dead
      serial DEAD
      enclosure shelf
      slot 3
      grow 300
      at 1d unplug
    disk errors
      serial ERRORS
      uncorrected-reads 54
      self-test long failed
      at 1d fault medium-error
    disk formatting
      serial FORMATTING
      at 2d fault formatting
    disk parked
      serial PARKED
      every 2m power idle-b
"""


def promtool(*arguments, text=None):
    """Runs promtool, checks that it succeeds, and returns its output."""
    result = subprocess.run(["promtool", *arguments], input=text, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert result.returncode == 0, result.stdout
    return result.stdout


def address(daemon):
    return daemon.url.removeprefix("http://")


def summaries(alerts):
    return sorted(alert["annotations"]["summary"] for alert in alerts)


def metric_names(text):
    return set(re.findall(r"[\w:]*\bdefectd_[\w:]+", text))


@pytest.fixture(scope="module")
def exported(shelf):
    """The names of all metrics. Each has a TYPE line, even if it has no series."""
    return set(re.findall(r"^# TYPE (\w+)", shelf.get("/metrics"), re.MULTILINE))


def test_example_and_rules_are_valid():
    assert f"{len(SHIPPED)} rules found" in promtool("check", "config", "--lint-fatal", EXAMPLE)


def test_rules_pass_their_cases():
    assert "SUCCESS" in promtool("test", "rules", RULE_TESTS)


def test_every_alert_has_a_firing_and_a_quiet_case():
    cases = {(case["alertname"], bool(case["exp_alerts"]))
             for test in yaml.safe_load(RULE_TESTS.read_text())["tests"]
             for case in test.get("alert_rule_test", ())}
    assert cases == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_every_rule_of_defectd_has_an_alert():
    table = re.search(r"(?m)^\| Rule \|.*\n(\|.*\n)+", (REFERENCE / "alerts.md").read_text())[0]
    rules = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert sorted(re.findall(r'open\{rule="(\w+)"\}', RULES.read_text())) == sorted(rules)


def test_rules_dashboards_and_docs_name_only_metrics_that_exist(exported):
    docs = [(REFERENCE / name).read_text() for name in ("metrics.md", "prometheus.md")]
    for text in (RULES.read_text(), *map(str, DASHBOARDS.values()), *docs):
        assert metric_names(text)
        assert metric_names(text) - exported - RECORDED == set()


def test_every_rule_is_documented():
    text = (REFERENCE / "prometheus.md").read_text()
    assert set(re.findall(r"^\| `([\w:]+)` \|", text, re.MULTILINE)) == ALERTS | RECORDED


def test_promtool_finds_no_fault_in_the_metrics(shelf, sandbox):
    assert promtool("check", "metrics", text=shelf.get("/metrics")) == ""
    assert promtool("check", "metrics", text=sandbox.once(HOSTILE).stdout) == ""


def test_a_healthy_disk_has_at_most_30_series(sandbox):
    metrics = sandbox.once("""
        history 2d
        disk sda
          vendor SEAGATE
          farm on
          heads 20
          factory-list 500
    """).metrics
    assert metrics.get("disk_health", "sda") == 0 and metrics.get("farm_heads", "sda") == 20
    assert sum("disk" in labels for _, labels, _ in metrics.samples) <= 30


def test_prometheus_scrapes_the_demo_and_a_hostile_disk(shelf, sandbox, tmp_path):
    hostile = sandbox.start(HOSTILE)
    (info,) = hostile.wait_for_metrics(lambda metrics: metrics.alerts()).disks
    assert '{{ 1 }}",a="\\n' == info["serial"]
    demo = address(shelf)

    with Prometheus(tmp_path, [demo, address(hostile)], interval="1s") as prometheus:
        def firing():
            return summaries(prometheus.get("/api/v1/alerts")["data"]["alerts"])

        for summary in (
            f"{demo} slot 1, serial SIM1STEADY: many grown defects (60)",
            f"{demo} slot 2, serial SIM2BADHEAD: head 2 failing",
            f"{demo} slot 3, serial SIM3SCRATCH: damage is spreading in a narrow run of "
            "cylinders on head 4",
            f"{address(hostile)} slot \"\\, serial {info['serial']}: many grown defects (50)",
        ):
            wait_for(lambda: summary in firing(), summary)
        assert not [text for text in firing() if re.search("HEALTHY|FLASH|ASLEEP", text)]

        (worst,) = wait_for(lambda: prometheus.query(
            'topk(1, defectd_head_growth_per_day{window="7d"})'
            " * on (instance, disk) group_left (serial) defectd_disk_info"))
        assert (worst["metric"]["serial"], worst["metric"]["head"]) == ("SIM2BADHEAD", "2")
        wait_for(lambda: any(info.items() <= series["metric"].items()
                             for series in prometheus.query("defectd_disk_info")), "the labels")
        wait_for(lambda: all(rule["health"] == "ok" for group in prometheus.rule_groups()
                             for rule in group["rules"]), "every rule to run")

        blocks = re.findall(r"```promql\n(.*?)```", (REFERENCE / "metrics.md").read_text(), re.S)
        assert blocks
        for query in blocks:
            wait_for(lambda: prometheus.query(query), query)


def test_a_missing_disk_stays_critical_and_a_replaced_one_is_quiet(sandbox, tmp_path):
    daemon = sandbox.start(DEPARTURES)
    expected = {"OLD": "replaced", "NEW": "fine", "DEAD": "missing", "ERRORS": "warning",
                "FORMATTING": "busy", "PARKED": "fine"}
    metrics = daemon.wait_for_metrics(lambda metrics: all(
        metrics.get("disk_status", serial, status=status) for serial, status in expected.items()))
    serials = {info["disk"]: info["serial"] for info in metrics.disks}
    assert metrics.get("disk_activity", "PARKED", activity="parked") == 1
    host = address(daemon)

    with Prometheus(tmp_path, [host], interval="1s") as prometheus:
        def values(query):
            return {serials[series["metric"]["disk"]]: float(series["value"][1])
                    for series in prometheus.query(query)}

        def alerts():
            """Returns the disks' alerts, including those that still wait for their "for"."""
            return [alert for alert in prometheus.get("/api/v1/alerts")["data"]["alerts"]
                    if "disk" in alert["labels"]]

        wait_for(lambda: len(alerts()) >= 6 and values("disk:defectd_unread:seconds")
                 and values("disk:defectd_trouble:rank"), "the rules")
        assert sorted((*map(alert["labels"].get, ("serial", "alertname", "severity")),
                       alert["state"]) for alert in alerts()) == [
            ("DEAD", "DefectdDiskMissing", "critical", "firing"),
            ("DEAD", "DefectdVerdict", "critical", "firing"),
            ("ERRORS", "DefectdDiskUnreadable", "warning", "pending"),
            ("ERRORS", "DefectdSelfTestFailed", "warning", "firing"),
            ("ERRORS", "DefectdUncorrectedErrors", "warning", "firing"),
            ("ERRORS", "DefectdVerdict", "warning", "firing")]
        gone = [alert for alert in alerts() if alert["labels"]["serial"] == "DEAD"]
        assert f"{host} slot 3, serial DEAD: the disk is gone, and was failing" in summaries(gone)
        assert not re.search("replace|pull", gone[0]["annotations"]["description"], re.IGNORECASE)
        for alert in alerts():
            assert metrics.get("disk_verdict_info", alert["labels"]["disk"],
                               advice=alert["annotations"]["description"]) == 1

        ranks = values("disk:defectd_trouble:rank")
        assert ranks == {serial: metrics.get("disk_rank", serial) for serial in ("DEAD", "ERRORS")}
        assert ranks["DEAD"] > ranks["ERRORS"]
        assert set(values("disk:defectd_unread:seconds")) == {"DEAD", "ERRORS", "FORMATTING"}
