"""defectd as installed in the guest: its unit, settings, metrics and journal."""

import json
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

from harness import Metrics

from .machine import Machine, wait_for

PORT = 19633
DROP_INS = "/etc/systemd/system/defectd.service.d"


def install_build(machine: Machine, build: Path) -> None:
    """Installs with `make install DESTDIR`, and copies the result into the guest."""
    staged = machine.share / "install"
    subprocess.run(["make", "-s", "-C", build, "install", f"DESTDIR={staged}"], check=True,
                   stdout=subprocess.DEVNULL)
    machine.run("tar -C /share/install -c . | tar -C / -x --keep-directory-symlink\n"
                "systemctl daemon-reload")


class Service:
    """Each instance sees the journal from its own creation on."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        machine.run("journalctl -n 1 --cursor-file=/run/cursor")
        self.configure()

    def write(self, path: str, text: str) -> None:
        self.machine.run(f"mkdir -p {Path(path).parent}; printf %s {shlex.quote(text)} >{path}")

    def configure(self, more: str = "", interval: str = "1s") -> None:
        """`more` holds further lines, which continue the [daemon] section."""
        self.write("/etc/defectd/defectd.conf.d/test.conf",
                   f"[daemon]\nlisten = 127.0.0.1:{PORT}\ninterval = {interval}\n{more}\n")

    def override_unit(self, settings: str) -> None:
        self.write(f"{DROP_INS}/test.conf", f"[Service]\n{settings}\n")
        self.machine.run("systemctl daemon-reload")

    def control(self, verb: str) -> None:
        self.machine.run(f"systemctl {verb} defectd.service")

    def show(self, name: str) -> str:
        return self.machine.run(f"systemctl show -P {name} defectd.service").strip()

    def processes(self) -> tuple[int, int]:
        """The ids of the main process and of the broker."""
        main = int(self.show("MainPID"))
        return main, int(self.machine.run(f"ps -o pid= --ppid {main}"))

    def get(self, path: str) -> str:
        """The body at `path`, or "" while nothing answers. Under emulation curl starts slowly."""
        status, reply = self.machine.attempt(
            f"exec 4<>/dev/tcp/127.0.0.1/{PORT}\n"
            f"printf 'GET %s HTTP/1.0\\r\\n\\r\\n' {shlex.quote(path)} >&4; cat <&4")
        return reply.partition("\r\n\r\n")[2] if status == 0 else ""

    def metrics(self) -> Metrics:
        return Metrics(self.get("/metrics"))

    def addresses(self, disk: str) -> set[tuple[int, int, int]]:
        """Cylinder, head and sector of each grown defect; the sector of a whole track is -1."""
        return {(defect["cylinder"], defect["head"],
                 -1 if defect["offset"] is None else defect["offset"])
                for defect in json.loads(self.get(f"/api/v1/disks/{disk}/defects"))["defects"]}

    def wait_until(self, condition: Callable[[Metrics], object], what: str) -> Metrics:
        return wait_for(lambda: now if condition(now := self.metrics()) else None, what)

    def wait_for_value(self, name: str, value: float, **labels: object) -> Metrics:
        def reached(now: Metrics) -> bool:
            known = [None, *(info["disk"] for info in now.disks)]
            return labels.get("disk") in known and now.get(name, **labels) == value
        return self.wait_until(reached, f"{name}{labels} to be {value}")

    def wait_for_state(self, disk: str, state: str) -> Metrics:
        return self.wait_for_value("disk_state", 1, disk=disk, state=state)

    def wait_for_next_read(self, disk: str) -> Metrics:
        before = self.metrics().get("last_success_timestamp_seconds", disk=disk) or 0
        return self.wait_until(
            lambda now: (now.get("last_success_timestamp_seconds", disk=disk) or 0) > before,
            f"another read of {disk}")

    def journal(self) -> list[dict[str, str]]:
        """What defectd logged, and what systemd logged about it."""
        lines = self.machine.run("""
            journalctl --sync
            [ -e /run/cursor ] && after=--after-cursor=$(</run/cursor)
            journalctl -q -o json $after -u defectd.service""")
        return [json.loads(line) for line in lines.splitlines()]

    def events(self, kind: str, disk: str) -> list[dict[str, str]]:
        return [entry for entry in self.journal()
                if entry.get("DEFECTD_EVENT") == kind and entry.get("DEFECTD_DISK") == disk]

    def wait_for_events(self, kind: str, disk: str, count: int = 1) -> list[dict[str, str]]:
        return wait_for(lambda: found if len(found := self.events(kind, disk)) >= count else None,
                        f"{count} {kind} events of {disk}")

    def remove_traces(self) -> None:
        """Stops the service, and removes its state and all that a test may have set."""
        self.machine.run(f"""
            systemctl stop defectd.service
            rm -rf /var/lib/private/defectd /etc/defectd/defectd.conf.d/* /run/cursor
            if [ -d {DROP_INS} ]; then rm -r {DROP_INS}; systemctl daemon-reload; fi""")
