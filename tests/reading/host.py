"""A made-up machine for the shipped daemon, with its real discovery and broker: the sysfs and sg
nodes of bench/cost/shelf.py, and SCSI hosts of any driver. Needs root, for a mount namespace."""

import json
import shutil
import subprocess
import sys

from harness import BUILD, PATIENCE, SOURCE, Daemon

sys.path.append(str(SOURCE / "bench"))
from cost.process import children  # noqa: E402, F401
from cost.shelf import SIMULATION, Shelf, block_name, link, write_files  # noqa: E402, F401

LIST_PATHS = "tests/harness/list_paths"


class Host(Shelf):
    def __init__(self, sandbox):
        super().__init__(BUILD, sandbox.path)
        self.sandbox = sandbox
        self._addresses = {}

    def command(self):
        return [*self.enter(), BUILD / "defectd", "--config", self.sandbox.config, "--state-dir",
                self.sandbox.state, "--listen=127.0.0.1:0", "--log-target=stderr"]

    def start(self, *flags):
        daemon = Daemon([*self.command(), *flags], self.root / "daemon.log", None)
        self.sandbox.daemons.append(daemon)
        daemon.wait_until_serving()
        return daemon

    def paths(self, controllers="", *members_of):
        """Returns the paths that the daemon's source finds, by device. See list_paths.c."""
        output = subprocess.run([*self.enter(), BUILD / LIST_PATHS, controllers, *members_of],
                                stdout=subprocess.PIPE, timeout=PATIENCE, check=True).stdout
        return {path["device"]: path for path in map(json.loads, output.splitlines())}

    def scsi_host(self, number):
        return self.root / f"sys/devices/pci0000:00/0000:{number:02x}:00.0/host{number}"

    def add_scsi_host(self, number, driver):
        entry = self.scsi_host(number) / f"scsi_host/host{number}"
        write_files(entry, proc_name=driver)
        link(entry / "device", self.scsi_host(number))
        link(self.root / "sys/class/scsi_host" / entry.name, entry)

    def device(self, number):
        if number not in self._addresses:
            return super().device(number)
        host, channel = self._addresses[number]
        return self.scsi_host(host) / f"{host}:{channel}:{number}:0"

    def add_device(self, host, channel, *statements, sectors=0, sd=True, **attributes):
        """Adds a disk or a volume to a SCSI host, and returns what the daemon calls it."""
        number = len(self.disks)
        self._addresses[number] = host, channel
        self.add(*statements)
        write_files(self.device(number), **attributes)
        name = block_name(number)
        if not sd:
            shutil.rmtree(self.device(number) / "block")
            (self.root / "sys/class/block" / name).unlink()
            return f"sg{number}"
        write_files(self.device(number) / "block" / name, stat=f"1 0 {sectors} 0 1 0 {sectors} 0")
        write_files(self.root / "dev", **{name: f"host {host}"})
        return name

    def use(self, name):
        """Counts one more sector as read from that sd device."""
        stat = self.root / "sys/class/block" / name / "stat"
        fields = stat.read_text().split()
        fields[2] = str(int(fields[2]) + 1)
        write_files(stat.parent, new=" ".join(fields))
        (stat.parent / "new").rename(stat)
