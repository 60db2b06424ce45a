"""The dashboards, against Grafana's published schema and transformations and a real Prometheus."""
import copy
import fcntl
import hashlib
import json
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import yaml

from harness import BUILD, SOURCE, wait_for
from monitoring.dashboards import DASHBOARDS, EVERY_HOST, query_variables, run_target, run_variable
from monitoring.servers import CONTRIB, RECORDED, Prometheus

SUPPORT = SOURCE / "tests/monitoring"

# A second host, scraped along with the demo. The heads and bands of the disk "wide" sort
# differently as text and as numbers, and its first band has no defect on its lowest head.
SECOND_HOST = """
    history 2d
    disk wide
      serial WIDE
      heads 16
      defect 100/10/1 100/10/9 20000/2/1 110000/1/1 110000/11/1 290000/2/1
      at 12h self-test long passed
      at 36h self-test short passed
    disk nameless
      serial ""
      self-test-page off
      fault medium-error
    disk pulled
      serial PULLED
      enclosure shelf
      slot 1
      grow 300
      at 1d unplug
    disk old
      serial OLD
      enclosure shelf
      slot 2
      grow 400
      at 12h unplug
    disk new
      serial NEW
      enclosure shelf
      slot 2
      grow 1
      unplug
      at 1d plug
      at 42h fault formatting
    disk shared
      wwn 5000c50000000001
      serial SHARED
      grow 250
"""
# A third host, which also sees the disk "shared". Here that disk only answers that it is busy, so
# it becomes stale.
THIRD_HOST = """
    history 2d
    disk shared
      wwn 5000c50000000001
      serial SHARED
      grow 250
      at 45h fault busy
    disk sound
"""


@pytest.fixture(scope="module")
def node():
    """Gives a function that runs a Node.js script on JSON. Installs package.json on first use."""
    manifest = SUPPORT / "package.json"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "defectd"
    home = cache / f"grafana-{hashlib.sha256(manifest.read_bytes()).hexdigest()[:16]}"
    home.mkdir(parents=True, exist_ok=True)
    with open(home / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "installed").exists():
            shutil.copy(manifest, home)
            subprocess.run(["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund"],
                           cwd=home, check=True)
            (home / "installed").touch()

    def run(script, value):
        result = subprocess.run(["node", SUPPORT / script], input=json.dumps(value), text=True,
                                capture_output=True,
                                env={**os.environ, "NODE_PATH": str(home / "node_modules")})
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)
    return run


def panel_named(dashboard, title):
    (panel,) = [panel for panel in dashboard["panels"] if panel["title"] == title]
    return panel


# Mistakes that the schema check must find. Each names a panel of the disk dashboard, a path within
# that panel, and a value to put there that Grafana does not know.
MISTAKES = [
    ("Status", ["type"], "singlestat"),
    ("Status", ["gridPos", "w"], "wide"),
    ("Status", ["options", "colorMode"], "rainbow"),
    ("Status", ["options", "colourMode"], "value"),
    ("Status", ["fieldConfig", "defaults", "thresholds", "mode"], "relative"),
    ("Defects by head", ["fieldConfig", "defaults", "custom", "lineInterpolation"], "steps"),
    ("Alerts", ["fieldConfig", "overrides", 0, "properties", 1, "value", "type"], "colour-text"),
    ("Alerts", ["fieldConfig", "overrides", 0, "properties", 1, "id"], "custom.cell"),
]


def test_dashboards_fit_the_schema_and_mistakes_do_not(node):
    mistaken = {}
    for title, path, value in MISTAKES:
        dashboard = mistaken[f"{path[-1]}-{value}"] = copy.deepcopy(DASHBOARDS["disk"])
        place = panel_named(dashboard, title)
        for step in path[:-1]:
            place = place[step]
        place[path[-1]] = value
    faults = node("schema.js", DASHBOARDS | mistaken)
    assert [faults[name] for name in DASHBOARDS] == [[], []]
    assert [name for name in mistaken if not faults[name]] == []


@pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=DASHBOARDS)
def test_panels_do_not_overlap_and_follow_the_data_source_variable(dashboard):
    panels = dashboard["panels"]
    cells = [(x, y) for at in (panel["gridPos"] for panel in panels)
             for x in range(at["x"], at["x"] + at["w"]) for y in range(at["y"], at["y"] + at["h"])]
    assert len(cells) == len(set(cells)) and max(cells)[0] < 24
    assert len({panel["id"] for panel in panels}) == len(panels)
    assert {each["datasource"]["uid"] for each in panels + query_variables(dashboard)} == {
        "${datasource}"}


@pytest.mark.parametrize("source, target", [("fleet", "disk"), ("disk", "fleet")])
def test_each_dashboard_links_to_the_other(source, target):
    links = re.findall(r'"/d/([\w-]+)\?([^"]*)"', json.dumps(DASHBOARDS[source]))
    needed = {variable["name"] for variable in DASHBOARDS[target]["templating"]["list"]
              if not variable.get("includeAll")}
    assert links
    for uid, parameters in links:
        assert uid == DASHBOARDS[target]["uid"]
        assert set(re.findall(r"var-(\w+)=", parameters)) == needed


def test_provisioning_finds_the_installed_dashboards(tmp_path):
    subprocess.run(["make", "-C", BUILD, f"DESTDIR={tmp_path}", "install-providersDATA",
                    "install-dist_dashboardsDATA"], check=True, capture_output=True)
    (provisioning,) = tmp_path.glob("**/provisioning/dashboards/*.yml")
    (provider,) = yaml.safe_load(provisioning.read_text())["providers"]
    found = Path(f"{tmp_path}{provider['options']['path']}").iterdir()
    assert {path.stem for path in found} == {each["uid"] for each in DASHBOARDS.values()}

    text = (CONTRIB / "grafana/provisioning/datasources/defectd.yml").read_text()
    (source,) = yaml.safe_load(text)["datasources"]
    assert source["type"] == DASHBOARDS["fleet"]["templating"]["list"][0]["query"]


class Site:
    """A Prometheus that scrapes the demo and two more hosts."""

    def __init__(self, prometheus, daemons):
        self.prometheus = prometheus
        self.disks = {info["serial"]: {"host": host, "disk": info["disk"]}
                      for host, daemon in daemons.items() for info in daemon.metrics().disks}

    def run(self, panel, variables):
        now = round(time.time(), 3)
        return [run_target(self.prometheus, target, variables, now - 60, now, 1)
                for target in panel["targets"]]

    def stat(self, dashboard, title, variables):
        ((series,),) = self.run(panel_named(DASHBOARDS[dashboard], title), variables)
        return float(series["value"][1])


@pytest.fixture(scope="module")
def site(shelf, module_sandbox, tmp_path_factory):
    daemons = [shelf]
    for name, scenario in (("second", SECOND_HOST), ("third", THIRD_HOST)):
        daemons.append(module_sandbox.start(scenario, "--state-dir", module_sandbox.path / name,
                                            "--runtime-dir", module_sandbox.path / f"{name}.run"))
        daemons[-1].wait_for_metrics(lambda metrics: metrics.select("alert"))
    hosts = {daemon.url.removeprefix("http://"): daemon for daemon in daemons}
    with Prometheus(tmp_path_factory.mktemp("site"), list(hosts), interval="1s") as prometheus:
        for recorded in RECORDED:
            wait_for(lambda: prometheus.value(f"count(count by (instance) ({recorded}))") == 3)
        yield Site(prometheus, hosts)


def views(site):
    """Returns (dashboard, variables) for the demo's host, all hosts, and the demo's worst disk."""
    failing = site.disks["SIM2BADHEAD"]
    return [(DASHBOARDS["fleet"], {"host": failing["host"]}), (DASHBOARDS["fleet"], EVERY_HOST),
            (DASHBOARDS["disk"], failing)]


def test_every_panel_has_data(site):
    for dashboard, variables in views(site):
        for panel in dashboard["panels"]:
            wait_for(lambda: all(site.run(panel, variables)), f"data in {panel['title']}")


def test_variables_offer_every_host_and_disk(site):
    hosts = {disk["host"] for disk in site.disks.values()}
    (fleet_host,), (disk_host, disk) = map(query_variables, DASHBOARDS.values())
    for variable in (fleet_host, disk_host):
        assert set(run_variable(site.prometheus, variable, {})) == hosts
    for serial, chosen in site.disks.items():
        choices = run_variable(site.prometheus, disk, chosen)
        assert choices[chosen["disk"]] == (serial or chosen["disk"])


def test_figures_count_a_shared_disk_once_a_missing_one_apart_and_no_replaced_one(site):
    assert site.stat("fleet", "Disks", EVERY_HOST) == 7 + 4 + 1
    assert site.stat("fleet", "Critical", EVERY_HOST) == 2
    assert site.stat("fleet", "Warning", EVERY_HOST) == 3
    assert site.stat("disk", "Safe to pull", site.disks["SIM3SCRATCH"]) == 0
    assert site.stat("fleet", "Unreadable or missing", EVERY_HOST) == 2
    assert site.stat("fleet", "Hosts down", EVERY_HOST) == 0
    assert site.stat("disk", "Grown defects", site.disks["SHARED"]) == 250
    for title in ("Warning", "Unreadable or missing"):
        assert site.stat("fleet", title, site.disks["SHARED"]) == 0


@pytest.mark.parametrize("serial, status, state", [
    ("WIDE", "fine", "ok"), ("", "unreadable", "error"), ("PULLED", "missing", "missing"),
    ("OLD", "replaced", "missing"), ("NEW", "busy", "busy format")])
def test_a_disk_shows_its_status_and_what_it_is_doing(site, serial, status, state):
    for title, word in (("Status", status), ("State", state)):
        ((series,),) = site.run(panel_named(DASHBOARDS["disk"], title), site.disks[serial])
        assert series["metric"][title.lower()].strip() == word


def test_a_disk_that_was_never_read_shows_no_figure(site):
    for title in ("Grown defects", "New in 30 days", "Last read", "Last self-test"):
        assert site.run(panel_named(DASHBOARDS["disk"], title), site.disks[""]) == [[]]


@pytest.mark.parametrize("title, metric", [
    ("Capacity", "capacity_bytes"), ("Temperature", "temperature_celsius"),
    ("Power-on time", "power_on_seconds"), ("Link errors", "link_errors_total")])
def test_a_disk_shows_its_plain_facts(site, shelf, title, metric):
    for serial in "SIM2BADHEAD", "SIM6SATA":
        assert site.stat("disk", title, site.disks[serial]) == shelf.metrics().get(metric, serial)


def test_a_disk_shows_its_last_self_tests_or_that_it_was_never_tested(site):
    def ages(serial):
        (result,) = site.run(panel_named(DASHBOARDS["disk"], "Last self-test"), site.disks[serial])
        return {series["metric"]["kind"]: float(series["value"][1]) for series in result}

    assert ages("SHARED") == {"any kind": -1}
    assert ages("WIDE").keys() == {"short", "long"}
    assert 0 <= ages("WIDE")["short"] < ages("WIDE")["long"]


def transformed(node, site, requests):
    """Returns, for each (panel, variables), the columns that Grafana's table would show."""
    panels = node("tables.js", [{"panel": panel, "results": site.run(panel, variables)}
                                for panel, variables in requests])
    return [frame for (frame,) in panels]


def test_tables_have_the_columns_that_their_settings_and_links_name(node, site):
    requests = [(panel, variables) for dashboard, variables in views(site)
                for panel in dashboard["panels"] if panel["type"] == "table"]
    for (panel, _), columns in zip(requests, transformed(node, site, requests)):
        styled = {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]}
        styled -= {"Element health"}  # This column exists only if an element is unhealthy.
        assert styled <= {column["title"] for column in columns}, panel["title"]
        read = set(re.findall(r"__data\.fields\.(\w+)", json.dumps(panel)))
        for step in panel["transformations"]:
            read |= set(step["options"].get("includeByName", ()))
        assert read <= {column["name"] for column in columns}, panel["title"]


def test_a_disk_shows_its_action_and_advice(node, site):
    panel = panel_named(DASHBOARDS["disk"], "What to do")
    ((action, advice),) = transformed(node, site, [(panel, site.disks["SIM2BADHEAD"])])
    assert action["values"] == ["replace"]
    assert advice["values"][0].startswith("Replace the disk now")
    assert site.run(panel, site.disks["SIM0HEALTHY"]) == [[]]


def test_tables_show_the_right_rows_in_order(node, site):
    fleet, disk = DASHBOARDS.values()
    worst, unread, models, alerts, evidence, heat, arrays = (
        {column["title"]: column["values"] for column in columns}
        for columns in transformed(node, site, [
            (panel_named(fleet, "Worst disks"), EVERY_HOST),
            (panel_named(fleet, "Unread disks"), EVERY_HOST),
            (panel_named(fleet, "Growth by model and firmware"), EVERY_HOST),
            (panel_named(disk, "Alerts"), site.disks["SIM3SCRATCH"]),
            (panel_named(disk, "Evidence by head"), site.disks["SIM2BADHEAD"]),
            (panel_named(disk, "Defects by head and band"), site.disks["WIDE"]),
            (panel_named(fleet, "Arrays and pools with alerts"), EVERY_HOST)]))

    assert list(zip(arrays["Name"], arrays["Disks with alerts"])) == [("md0", 3), ("backup", 1)]

    assert list(zip(worst["Serial"], worst["Status"])) == [
        ("SIM2BADHEAD", "critical"), ("PULLED", "missing"), ("SHARED", "critical"),
        ("SHARED", "critical"), ("SIM3SCRATCH", "warning"), ("SIM6SATA", "warning"),
        ("SIM1STEADY", "warning"), ("NEW", "busy"), ("WIDE", "fine"), ("SIM5ASLEEP", "fine")]
    assert worst["Action"] == ["replace", "check", "replace", "replace", "plan", "repair", "watch",
                               "-", "-", "-"]
    assert worst["Defects"][-4:] == [60, 1, 6, 3]
    assert worst["Slot"][:2] == ["2", "gone"]
    assert worst["Doing"][-3:] == ["format", "-", "-"]

    assert list(zip(unread["State"], unread["Doing"], unread["Serial"])) == [
        ("busy", "format", "NEW"), ("error", "-", ""), ("missing", "-", "PULLED"),
        ("stale", "-", "SHARED"), ("standby", "-", "SIM5ASLEEP")]
    assert [round(age / 3600) for age in unread["Unread for"]] == [6, 0, 24, 3, 72]
    assert unread["Unread for"][1] == -1

    assert list(zip(models["Model"], models["Firmware"], models["Growing"]))[:2] == [
        ("SIM2000-FARM", "F002", 1), ("SIM2000-A", "A003", 1)]

    assert set(zip(alerts["Rule"], alerts["Head"], alerts["Acknowledged"])) == {
        ("cylinder", "4", 1), ("growth", "4", 1)}

    blamed = evidence["Blamed"].index(1)
    assert evidence["head\\figure"][blamed] == 2
    for figure in "Defects", "FARM reallocated", "Weak spots":
        assert evidence[figure][blamed] == max(filter(None, evidence[figure]))

    assert list(heat.items()) == [
        ("head\\first_cylinder", [1, 2, 10, 11]),
        ("0", [None, None, 2, None]),
        ("16384", [None, 1, None, None]),
        ("98304", [1, None, None, 1]),
        ("278528", [None, 1, None, None])]
