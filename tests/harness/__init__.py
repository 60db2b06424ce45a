"""Runs the built defectd against scenarios, and reads what it says."""
import json
import os
import re
import signal
import socket
import subprocess
import textwrap
import time
import urllib.request
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DEFECTD_BUILD", SOURCE / "build")).resolve()
# Only a failing test waits this long, but a guest on a busy machine can need two minutes.
PATIENCE = 180
DAY = 86400

# No defectd that a test starts may read the logs of this machine's own smartd.
os.environ["DEFECTD_SMARTD_LOGS"] = ""

# Loopback must not go through a proxy that the environment names.
_opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url):
    with _opener.open(url, timeout=PATIENCE) as response:
        return response.read().decode()


def wait_for(condition, what="the condition", patience=PATIENCE):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Metrics:
    """A scrape. Names go without their prefix; a disk is named by id, node or serial."""

    def __init__(self, text):
        self.text = text
        self.samples = []
        for line in text.splitlines():
            if line.startswith("#"):
                continue
            name, labels, value = re.fullmatch(r"defectd_(\w+)(?:\{(.*)\})? (\S+)", line).groups()
            pairs = re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', labels or "")
            labels = {key: re.sub(r"\\(.)", r"\1", text) for key, text in pairs}
            self.samples.append((name, labels, float(value)))
        series = [(name, tuple(labels.items())) for name, labels, _ in self.samples]
        assert len(series) == len(set(series)), "a series appears twice"
        self.disks = [labels for name, labels, _ in self.samples if name == "disk_info"]

    def id(self, disk):
        (found,) = [info["disk"] for info in self.disks
                    if disk in (info["disk"], info["device"], info["serial"])]
        return found

    def select(self, name, disk=None, **wanted):
        wanted = {key: str(value) for key, value in wanted.items()}
        if disk:
            wanted["disk"] = self.id(disk)
        return [(labels, value) for sample, labels, value in self.samples
                if sample == name and wanted.items() <= labels.items()]

    def get(self, name, disk=None, **wanted):
        """The value of the one such series, or None if there is none."""
        found = self.select(name, disk, **wanted)
        assert len(found) <= 1, f"{name} {wanted} is ambiguous"
        return found[0][1] if found else None

    def by(self, label, name, disk=None, **wanted):
        return {labels[label]: value for labels, value in self.select(name, disk, **wanted)}

    def state(self, disk=None):
        return next(iter(self.by("state", "disk_state", disk)), None)

    def alerts(self, disk=None):
        return {labels["rule"]: labels["severity"] for labels, _ in self.select("alert", disk)}


class Sandbox:
    """A directory with a scenario, settings and state. defectd gives up root, so anyone may
    write to it."""

    def __init__(self, path):
        self.path = Path(path)
        self.state = self.path / "state"
        self.runtime = self.path / "run"
        self.config = self.write("defectd.conf", "")
        self.command_log = self.path / "commands.log"
        self.daemons = []

    def write(self, name, text):
        path = self.path / name
        path.write_text(textwrap.dedent(text))
        path.chmod(0o644)
        return path

    def arguments(self, scenario, config, build=BUILD):
        """A scenario of None is the built-in shelf. In one, {log} is the command log's path."""
        if config is not None:
            self.write("defectd.conf", config)
        if scenario is not None:
            scenario = self.write("test.scenario", scenario.replace("{log}", str(self.command_log)))
        return [build / "defectd", f"--demo={scenario or 'shelf'}", "--config", self.config,
                "--state-dir", self.state]

    def once(self, scenario, *flags, config=None, build=BUILD, timeout=5 * PATIENCE):
        """Plays the scenario and polls once. The result has .metrics and .log."""
        result = subprocess.run([*self.arguments(scenario, config, build), "--once", *flags],
                                capture_output=True, text=True, timeout=timeout)
        assert result.returncode == 0, result.stderr
        result.metrics, result.log = Metrics(result.stdout), result.stderr
        return result

    def start(self, scenario, *flags, config=None, build=BUILD, prefix=(), env=None):
        """Starts a daemon on loopback, and waits until it serves."""
        return self.launch([*prefix, *self.arguments(scenario, config, build)], *flags, env=env)

    def launch(self, command, *flags, env=None):
        """As start(), for any command line."""
        daemon = Daemon([*command, "--runtime-dir", self.runtime, "--listen", "127.0.0.1:0",
                         *flags], self.path / f"daemon{len(self.daemons)}.log", self.runtime, env)
        self.daemons.append(daemon)
        daemon.wait_until_serving()
        return daemon

    def states(self):
        return [json.loads(path.read_text()) for path in sorted(self.state.glob("*.json"))]

    def events(self, kind=None):
        """The stored events of every disk; verdicts only if they are asked for."""
        return [event for state in self.states() for event in state["events"]
                if event["event"] == kind or (kind is None and event["event"] != "verdict")]

    def commands(self):
        """The simulated disks' log, as (time, disk, path, command block, data sent, result)."""
        text = self.command_log.read_text() if self.command_log.exists() else ""
        return [(int(when), *rest) for when, *rest in map(str.split, text.splitlines())]

    def close(self):
        for daemon in self.daemons:
            daemon.kill()


class Daemon:
    def __init__(self, arguments, log_path, runtime, env=None):
        self.log_path = log_path
        self.runtime = runtime
        self.url = None
        with open(log_path, "w") as log:
            self.process = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env={**os.environ, **(env or {})})
        self.pid = self.process.pid

    @property
    def log(self):
        return self.log_path.read_text()

    def wait_until_serving(self):
        def announced():
            assert self.process.poll() is None, self.log
            return re.search(r"serving on (\S+)/\n", self.log)
        self.url = wait_for(announced, "the daemon to serve", 5 * PATIENCE)[1]

    def wait_for_log(self, text):
        wait_for(lambda: text in self.log, f"{text!r} in the log")

    def get(self, path):
        return fetch(self.url + path)

    def api(self, path=""):
        """A path below /api/v1/disks."""
        return json.loads(self.get("/api/v1/disks" + path))

    def metrics(self):
        return Metrics(self.get("/metrics"))

    def wait_for_metrics(self, condition):
        def satisfied():
            metrics = self.metrics()
            return metrics if condition(metrics) else None
        return wait_for(satisfied, "the metrics")

    def control(self, socket_name="control", **request):
        with socket.socket(socket.AF_UNIX) as client:
            client.settimeout(PATIENCE)
            client.connect(str(self.runtime / socket_name))
            client.sendall(json.dumps(request).encode() + b"\n")
            return json.loads(client.makefile().read())

    def stop(self):
        """Returns the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(PATIENCE)

    def kill(self):
        self.process.kill()
        self.process.wait()
