"""The metrics and the shipped rules, with the real promtool, Prometheus and Alertmanager."""
import re
import subprocess

import pytest
import yaml

from harness import SOURCE, wait_for
from monitoring.dashboards import DASHBOARDS
from monitoring.servers import EXAMPLE, RECORDED, RULES, SHIPPED, Alertmanager, Prometheus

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


def promtool(*arguments, text=None):
    """Returns what it printed."""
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
    """Every metric has a TYPE line, whether or not it has a series."""
    return set(re.findall(r"^# TYPE (\w+)", shelf.get("/metrics"), re.MULTILINE))


def test_example_and_rules_are_valid():
    assert f"{len(SHIPPED)} rules found" in promtool("check", "config", "--lint-fatal", EXAMPLE)


def test_rules_pass_their_cases():
    assert "SUCCESS" in promtool("test", "rules", RULE_TESTS)


def test_every_alert_has_a_firing_and_a_quiet_case():
    cases = {(case["alertname"], bool(case["exp_alerts"]))
             for test in yaml.safe_load(RULE_TESTS.read_text())["tests"]
             for case in test["alert_rule_test"]}
    assert cases == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_every_verdict_has_an_alert():
    source = (SOURCE / "daemon/model/disk.c").read_text()
    verdicts = re.findall(r'"(\w+)"', re.search(r"rule_names\[.*?;", source, re.DOTALL)[0])
    assert sorted(re.findall(r'open\{rule="(\w+)"\}', RULES.read_text())) == sorted(verdicts)


def test_rules_dashboards_and_docs_name_only_metrics_that_exist(exported):
    docs = [(SOURCE / "docs" / name).read_text() for name in ("metrics.md", "prometheus.md")]
    for text in (RULES.read_text(), *map(str, DASHBOARDS.values()), *docs):
        assert metric_names(text)
        assert metric_names(text) - exported - RECORDED == set()


def test_every_metric_and_rule_is_documented(exported):
    def listed(page):
        text = (SOURCE / "docs" / page).read_text()
        return set(re.findall(r"^\| `([\w:]+)` \|", text, re.MULTILINE))
    assert exported - listed("metrics.md") == set()
    assert (ALERTS | RECORDED) - listed("prometheus.md") == set()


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
            f"{demo} slot 2, serial SIM2BADHEAD: new flaws are gathering on head 2",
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

        blocks = re.findall(r"```promql\n(.*?)```", (SOURCE / "docs/metrics.md").read_text(), re.S)
        assert blocks
        for query in blocks:
            wait_for(lambda: prometheus.query(query), query)


def test_a_new_defect_reaches_alertmanager_until_it_is_acknowledged(sandbox, tmp_path):
    # The defect appears across a restart, so that the test decides when.
    disk = "disk sda\n serial Z1Z0AAAA\n slot 7\n grow 39\n"
    daemon = sandbox.start(disk)
    before = daemon.wait_for_metrics(lambda metrics: metrics.get("grown_defects") == 39)
    host = address(daemon)

    with Alertmanager(tmp_path) as alertmanager, \
            Prometheus(tmp_path, [host], [alertmanager.address], "1s") as prometheus:
        wait_for(lambda: prometheus.value("instance:defectd_growth_per_day:sum") == 0, "the rules")
        assert prometheus.query("ALERTS{alertstate='firing'}") == alertmanager.alerts() == []

        daemon.stop()
        daemon = sandbox.start(disk + " defect 200000/2/17\n", "--listen", host)
        (alert,) = wait_for(alertmanager.alerts, "the alert")
        assert summaries([alert]) == [f"{host} slot 7, serial Z1Z0AAAA: many grown defects (40)"]
        assert alert["labels"]["severity"] == "warning"
        wait_for(lambda: prometheus.value('defectd_head_new_defects_total{head="2"}') == 1)

        assert daemon.control(command="ack", disk=before.id("sda"))["acknowledged"] == 1
        wait_for(lambda: not alertmanager.alerts(), "the alert to end")
