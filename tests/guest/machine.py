"""A Debian guest under QEMU, with no network, whose SCSI devices are answered on the host."""

import itertools
import json
import socket
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import harness

from .image import Image
from .iscsi import Device, Target

DEADLINE = 300
# Each bus, with its QEMU controller. Only virtio's driver is loaded at boot, and only it notices
# hot-plug: for the others, plug the devices and then load megaraid_sas or mptsas.
CONTROLLERS = {"virtio": "virtio-scsi-pci", "megasas": "megasas", "mptsas": "mptsas1068"}
# Under QEMU's own model name it would be known for a virtual disk, and left alone.
AHCI_DISK = {"model": "EMULATED DISK ON AN AHCI PORT", "serial": "AHCI0001", "ver": "FIRMWARE"}
OPTIONAL_DRIVERS = "megaraid_sas ses mptsas ahci scsi_debug"
KERNEL_OPTIONS = ("root=/dev/vda rw console=ttyS0 quiet panic=-1 no_timer_check tsc=reliable "
                  "mitigations=off cryptomgr.notests init_on_alloc=0 audit=0 "
                  "initcall_blacklist=tracer_init_tracefs")

T = TypeVar("T")


class GuestError(Exception):
    pass


def wait_for(probe: Callable[[], T | None], what: str) -> T:
    """Returns the first true value of `probe`, which is slow in the guest and so is spaced out."""
    return harness.wait_for(lambda: probe() or time.sleep(0.1), what, DEADLINE)


@dataclass(frozen=True)
class Plug:
    """One path to a device, as QEMU has it."""
    name: str
    bus: str
    target: int
    device: Device | None


class Machine:
    """Boots at once. What the host puts in `share` is at /share in the guest, read-only."""

    def __init__(self, image: Image, directory: Path) -> None:
        self.share = directory / "share"
        self.share.mkdir()
        self.plugs: list[Plug] = []
        self._console = directory / "console.log"
        self._numbers = itertools.count()
        self._target = Target()
        self._port, port = socket.socketpair()
        monitor, qemu_monitor = socket.socketpair()
        with port, qemu_monitor, monitor, open(self._console, "a") as console:
            self._qemu = subprocess.Popen(
                self._command_line(image, port.fileno(), qemu_monitor.fileno()),
                pass_fds=(port.fileno(), qemu_monitor.fileno()),
                stdin=subprocess.DEVNULL, stdout=console, stderr=console)
            monitor.settimeout(DEADLINE)
            self._monitor = monitor.makefile("rw")
        try:
            self.qmp("qmp_capabilities")
            self._finish_boot()
        except BaseException:
            self.close()
            raise

    def _command_line(self, image: Image, port: int, monitor: int) -> list[str]:
        return [
            "setpriv", "--pdeathsig", "KILL",
            # With two emulated processors, the kernel now and then locks up as it boots.
            "qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "768",
            "-nodefaults", "-display", "none", "-serial", "stdio",
            "-kernel", str(image.kernel), "-initrd", str(image.initrd), "-append", KERNEL_OPTIONS,
            "-drive", f"file={image.root},format=raw,if=virtio,snapshot=on",
            "-virtfs", f"local,path={self.share},mount_tag=share,security_model=none,readonly=on",
            "-chardev", f"socket,id=monitor,fd={monitor}", "-mon", "monitor,mode=control",
            "-chardev", f"socket,id=port,fd={port}",
            "-device", "virtio-serial-pci", "-device", "virtserialport,chardev=port,id=port",
            "-device", "virtio-rng-pci",
            # A SATA disk, which shows once the ahci module is loaded.
            "-blockdev", "null-co,node-name=sata,read-zeroes=on",
            "-device", "ahci,id=ahci",
            "-device", "ide-hd,bus=ahci.0,drive=sata,rotation_rate=7200,"
            + ",".join(f"{name}={text}" for name, text in AHCI_DISK.items()),
            *(word for bus, model in CONTROLLERS.items()
              for word in ("-device", f"{model},id={bus}")),
        ]

    def _port_is_open(self) -> bool:
        return any(device["label"] == "port" and device["frontend-open"]
                   for device in self.qmp("query-chardev"))

    def _finish_boot(self) -> None:
        wait_for(self._port_is_open, f"the guest to boot; see {self._console}")
        self.run("modprobe -a 9p 9pnet_virtio virtio_scsi sd_mod sg\n"
                 "mount -t 9p -o trans=virtio,ro,msize=262144 share /share")

    def close(self) -> None:
        self._qemu.kill()
        self._qemu.wait()
        self._monitor.close()
        self._port.close()
        self._target.close()

    def _failure(self, what: str) -> GuestError:
        console = self._console.read_text(errors="replace")[-3000:]
        return GuestError(f"{what}; the console ends:\n{console}")

    def qmp(self, command: str, arguments: dict[str, Any] | None = None) -> Any:
        print(json.dumps({"execute": command, "arguments": arguments or {}}), file=self._monitor,
              flush=True)
        for line in self._monitor:
            message = json.loads(line)
            if "error" in message:
                raise GuestError(f"{command}: {message['error']['desc']}")
            if "return" in message:
                return message["return"]
        raise self._failure("QEMU has ended")

    def attempt(self, script: str) -> tuple[int, str]:
        """Runs bash, with -e and pipefail, as root. Returns its status and all its output."""
        tag = f"end-of-request-{next(self._numbers)}".encode()
        self._port.settimeout(DEADLINE)
        self._port.sendall(tag + b"\0" + script.encode() + b"\0")
        received = b""
        while tag + b" " not in received or not received.endswith(b"\n"):
            try:
                more = self._port.recv(1 << 20)
            except TimeoutError:
                raise self._failure(f"no end to {script!r}") from None
            if not more:
                raise self._failure("QEMU has ended")
            received += more
        output, _, status = received.rpartition(tag)
        return int(status), output.decode(errors="replace")

    def run(self, script: str) -> str:
        """As attempt(), but it must succeed."""
        status, output = self.attempt(script)
        if status:
            raise GuestError(f"{script!r} ended with status {status}:\n{output}")
        return output

    def cut_power(self) -> None:
        """Resets without warning and boots again. The root disk keeps what had reached it, the
        page cache is lost, and devices stay plugged."""
        self.qmp("system_reset")
        wait_for(lambda: not self._port_is_open(), "the guest to go down")
        self._finish_boot()

    def plug(self, device: Device, path: int = 0, bus: str = "virtio") -> Plug:
        """Adds one path to a device. QEMU reads its identity and size, so it must answer."""
        backend = {"driver": "iscsi", "transport": "tcp", "lun": 0,
                   "portal": f"127.0.0.1:{self._target.server_address[1]}",
                   "target": self._target.export(device, path)}
        return self._plug(device, backend, "scsi-generic", bus)

    def plug_virtual_disk(self) -> Plug:
        """Adds one of QEMU's own SCSI disks."""
        return self._plug(None, {"driver": "null-co", "read-zeroes": True}, "scsi-hd", "virtio",
                          serial="VIRTUAL")

    def _plug(self, device: Device | None, backend: dict[str, Any], model: str, bus: str,
              **properties: str) -> Plug:
        taken = {plug.target for plug in self.plugs if plug.bus == bus}
        target = next(number for number in itertools.count() if number not in taken)
        plug = Plug(f"device{next(self._numbers)}", bus, target, device)
        self.qmp("blockdev-add", {"node-name": plug.name, **backend})
        self.qmp("device_add", {"driver": model, "id": plug.name, "drive": plug.name,
                                "bus": f"{bus}.0", "scsi-id": target, "lun": 0, **properties})
        self.plugs.append(plug)
        return plug

    def unplug(self, plug: Plug) -> None:
        """Returns once the guest has let go of it. No command of it may be hanging."""
        self.qmp("device_del", {"id": plug.name})
        self.plugs.remove(plug)
        if plug.bus == "virtio":
            self.run(f"while [ -e {self.sysfs(plug)} ]; do sleep 0.1; done")

    def unplug_all(self) -> None:
        """Also unloads the drivers that a test may have loaded."""
        self.run(f"""
            for driver in {OPTIONAL_DRIVERS}; do
                if [ -e /sys/module/$driver ]; then modprobe -r $driver; fi
            done""")
        for plug in self.plugs[:]:
            self.unplug(plug)
        self.run("udevadm settle")

    def plug_of(self, device: Device) -> Plug:
        """The device's first path."""
        return next(plug for plug in self.plugs if plug.device is device)

    @staticmethod
    def sysfs(plug: Plug) -> str:
        """The device directory of a path on the virtio bus, whose driver is the first loaded."""
        return f"/sys/bus/scsi/devices/0:0:{plug.target}:0"

    def node(self, plug: Plug, kind: str = "scsi_generic") -> str:
        """The name of a virtio path's sg node or, with "block", its sd node. Waits until udev
        has seen it, which for sd is after the kernel's own commands."""
        letter = "b" if kind == "block" else "c"
        return self.run(f"""
            until set -- {self.sysfs(plug)}/{kind}/*
                [ -e "$1/dev" ] && [ -e "/run/udev/data/{letter}$(<"$1/dev")" ]
            do sleep 0.1; done
            echo "${{1##*/}}" """).strip()
