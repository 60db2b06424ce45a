"""Starts a real Prometheus or Alertmanager, on a free loopback port and with its own settings."""
import json
import re
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any, Sequence

import yaml

CONTRIB = Path(__file__).resolve().parents[2] / "contrib"
RULES = CONTRIB / "prometheus/defectd.rules.yml"
EXAMPLE = CONTRIB / "prometheus/prometheus.yml"
ROUTES = CONTRIB / "prometheus/alertmanager.yml"
SHIPPED = [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]]
RECORDED = {rule["record"] for rule in SHIPPED if "record" in rule}
PATIENCE = 300


class Server:
    """A server process, for a with statement. `announcement` finds its address in its log."""

    def __init__(self, arguments: Sequence[str | Path], log: Path, announcement: str) -> None:
        with open(log, "w") as output:
            self.process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=output,
                                            stderr=output)
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(announcement, log.read_text(), re.DOTALL)):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.__exit__()
                raise RuntimeError(f"{arguments[0]} did not start:\n{log.read_text()}")
            time.sleep(0.05)
        self.address = found[1]

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    def get(self, path: str, parameters: dict[str, Any] | None = None) -> Any:
        url = f"http://{self.address}{path}?{urllib.parse.urlencode(parameters or {})}"
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with without_proxy.open(url, timeout=PATIENCE) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            raise RuntimeError(f"{path} {parameters}: {error.read().decode()}") from None


class Prometheus(Server):
    """Runs the shipped example and rules, with the addresses replaced."""

    def __init__(self, directory: Path, targets: list[str], alertmanagers: Sequence[str] = (),
                 interval: str | None = None, flags: Sequence[str] = ()) -> None:
        config = yaml.safe_load(EXAMPLE.read_text())
        config["rule_files"] = [str(EXAMPLE.parent / name) for name in config["rule_files"]]
        config["alerting"] = {"alertmanagers": [{"static_configs": [{"targets": alertmanagers}]}]}
        (job,) = config["scrape_configs"]
        job["static_configs"] = [{"targets": targets}]
        if interval:
            config["global"]["evaluation_interval"] = job["scrape_interval"] = interval
        (directory / "prometheus.yml").write_text(json.dumps(config))
        self.storage = directory / "prometheus"
        super().__init__(
            ["prometheus", f"--config.file={directory}/prometheus.yml",
             f"--storage.tsdb.path={self.storage}", "--storage.tsdb.retention.time=60d",
             "--web.listen-address=127.0.0.1:0", *flags],
            directory / "prometheus.log",
            r'\A(?=.*Server is ready).*msg="Listening on" address=(\S+)')

    def query(self, expression: str, **parameters: float) -> Any:
        """Runs an instant query, or a range query if start, end and step are given."""
        path = "/api/v1/query_range" if "step" in parameters else "/api/v1/query"
        return self.get(path, {"query": expression, **parameters})["data"]["result"]

    def value(self, expression: str) -> float | None:
        result = self.query(expression)
        return float(result[0]["value"][1]) if result else None

    def rule_groups(self) -> Any:
        return self.get("/api/v1/rules")["data"]["groups"]


class Alertmanager(Server):
    """Runs the shipped routes and template, with a mail server on loopback and short waits."""

    def __init__(self, directory: Path, mail_server: str) -> None:
        config = yaml.safe_load(ROUTES.read_text())
        config["global"].update(smtp_smarthost=mail_server, smtp_require_tls=False)
        config["templates"] = [str(ROUTES.parent / name) for name in config["templates"]]
        for route in config["route"], *config["route"]["routes"]:
            route.update(group_wait="1s", group_interval="1s")
        (directory / "alertmanager.yml").write_text(json.dumps(config))
        super().__init__(
            ["prometheus-alertmanager", f"--config.file={directory}/alertmanager.yml",
             f"--storage.path={directory}/alertmanager", "--cluster.listen-address=",
             "--web.listen-address=127.0.0.1:0"],
            directory / "alertmanager.log", r'msg="Listening on" address=(\S+)\n')

    def alerts(self) -> Any:
        return self.get("/api/v2/alerts")
