"""A real Prometheus, with the shipped rules, scrapes a simulated fleet on loopback. Prints its
series, its memory and the time that each dashboard query takes."""
import argparse
import os
import re
import signal
import statistics
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Callable

from backfill import SCRAPE_INTERVAL, backfill
from monitoring.dashboards import (DASHBOARDS, EVERY_HOST, expression, query_variables, run_target,
                                   run_variable)
from monitoring.servers import Prometheus, Server
from population import scenario

DAY = 86400
POINTS = 1000  # Grafana asks for about one point for each pixel
RUNS = 5
WITHOUT_RECORDING_RULE = 'sum(defectd_growth_per_day{window="1d"})'


def start_host(defectd: Path, directory: Path, host: int, disks: int) -> Server:
    directory.mkdir()
    directory.chmod(0o1777)  # defectd gives up root
    (directory / "scenario").write_text(scenario(host, disks))
    (directory / "defectd.conf").touch()
    return Server([defectd, f"--demo={directory}/scenario", "--config", directory / "defectd.conf",
                   "--state-dir", directory / "state", "--runtime-dir", directory / "run",
                   "--interval", "1d", "--listen", "127.0.0.1:0"],
                  directory / "log", r"serving on http://(\S+)/\n")


def report_memory(prometheus: Prometheus, when: str) -> None:
    status = Path(f"/proc/{prometheus.process.pid}/status").read_text()
    kib = dict(re.findall(r"(VmRSS|VmHWM):\s+(\d+)", status))
    print(f"memory {when}: {int(kib['VmRSS']) // 1024} MiB resident, "
          f"{int(kib['VmHWM']) // 1024} MiB at the peak")


def report_load(prometheus: Prometheus) -> None:
    per_disk = 'count by (disk) ({__name__=~"defectd_.+", disk!=""})'
    for name, query in {
        "disks": "sum(defectd_disks)",
        "disks with defects": "count(defectd_grown_defects > 0)",
        "alerts firing": 'count(ALERTS{alertstate="firing"})',
        "series scraped": "sum(scrape_samples_scraped)",
        "series of heads and bands": 'count({__name__=~"defectd_(head|band)_.+"})',
        "series of the median disk": f"quantile(0.5, {per_disk})",
        "series of the largest disk": f"max({per_disk})",
    }.items():
        print(f"{name}: {prometheus.value(query) or 0:.0f}")
    print("series in all:", prometheus.get("/api/v1/status/tsdb")["data"]["headStats"]["numSeries"])
    for group in prometheus.rule_groups():
        if any(rule["health"] != "ok" for rule in group["rules"]):
            raise RuntimeError(f"a rule of {group['name']} did not run")
        print(f"rule group {group['name']}: {group['evaluationTime']:.3f} s")


def cpu_seconds(prometheus: Prometheus) -> float:
    user, system = Path(f"/proc/{prometheus.process.pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def report_time(prometheus: Prometheus, name: str, ask: Callable[[], Any]) -> None:
    """The CPU time includes whatever else Prometheus did meanwhile, but not other programs."""
    seconds = []
    cpu_before = cpu_seconds(prometheus)
    for _ in range(RUNS):
        started = time.monotonic()
        answer = ask()
        seconds.append(time.monotonic() - started)
    cpu = (cpu_seconds(prometheus) - cpu_before) / RUNS
    print(f"{statistics.median(seconds):7.3f} {max(seconds):7.3f} {cpu:7.3f} {len(answer):7}", name)


def report_dashboard(prometheus: Prometheus, dashboard: Any, variables: dict[str, str],
                     live_since: int, scratch: Path) -> None:
    days = int(dashboard["time"]["from"].removeprefix("now-").removesuffix("d"))
    targets = [(panel, target) for panel in dashboard["panels"] for target in panel["targets"]]
    ranges = [expression(target, variables) for _, target in targets if target["range"]]
    samples = backfill(prometheus, [text for text in ranges if prometheus.query(text)],
                       live_since - days * DAY, live_since, scratch)
    print(f"\n{dashboard['title']}, over {days} days ({samples} samples of history)")
    print(f" median slowest     CPU    rows (load average {os.getloadavg()[0]:.1f})")
    for variable in query_variables(dashboard):
        report_time(prometheus, f"variable {variable['name']}",
                    partial(run_variable, prometheus, variable, variables))
    now = time.time()
    for panel, target in targets:
        report_time(prometheus, f"{panel['title']} {target['refId']}",
                    partial(run_target, prometheus, target, variables, now - days * DAY, now,
                            days * DAY / POINTS))


def measure(prometheus: Prometheus, minutes: int, scratch: Path) -> None:
    live_since = int(time.time()) - SCRAPE_INTERVAL
    time.sleep(minutes * 60)
    if prometheus.value("min(min_over_time(up[1h]))") != 1:
        raise RuntimeError("a scrape failed")
    report_memory(prometheus, f"after {minutes} minutes")
    print(f"CPU so far: {cpu_seconds(prometheus):.1f} s")
    report_load(prometheus)

    (largest,) = prometheus.query("topk(1, count by (instance, disk) (defectd_band_defects))")
    disk = {"host": largest["metric"]["instance"], "disk": largest["metric"]["disk"]}
    report_dashboard(prometheus, DASHBOARDS["fleet"], EVERY_HOST, live_since, scratch)
    report_dashboard(prometheus, DASHBOARDS["disk"], disk, live_since, scratch)
    report_memory(prometheus, "after the dashboards")

    start = live_since - DAY
    samples = backfill(prometheus, [WITHOUT_RECORDING_RULE], start, live_since, scratch)
    print(f"\nWithout the recording rule, over one day ({samples} samples of history)")
    report_time(prometheus, WITHOUT_RECORDING_RULE, lambda: prometheus.query(
        WITHOUT_RECORDING_RULE, start=start, end=live_since, step=DAY / POINTS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("defectd", type=Path)
    parser.add_argument("--hosts", type=int, default=100)
    parser.add_argument("--disks", type=int, default=100, help="on each host")
    parser.add_argument("--minutes", type=int, default=5, help="of scraping, at least 3")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped

    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="defectd-fleet.")))
        scratch.chmod(0o755)
        hosts = [stack.enter_context(start_host(options.defectd.resolve(), scratch / f"host{host}",
                                                host, options.disks))
                 for host in range(options.hosts)]
        prometheus = stack.enter_context(Prometheus(scratch, [host.address for host in hosts]))
        measure(prometheus, options.minutes, scratch)


if __name__ == "__main__":
    main()
