"""The image of contrib/container, built on the host, and run in the guest as compose.yaml says."""

import functools
import hashlib
import json
import os
import shlex
import shutil
from pathlib import Path

import yaml

from harness import SOURCE, Metrics
from harness.release import run, scratch_directory, unpack_tarball

from .image import _apt_sources
from .machine import Machine, wait_for

COMPOSE_FILE = SOURCE / "contrib/container/compose.yaml"
FILES = "/run/container"
# Each key of the compose file that gives or takes a privilege, and its flag.
FLAGS = {"cap_add": "--cap-add", "cap_drop": "--cap-drop", "security_opt": "--security-opt",
         "device_cgroup_rules": "--device-cgroup-rule", "read_only": "--read-only",
         "tmpfs": "--tmpfs", "volumes": "--volume"}
OTHER_KEYS = {"build", "image", "restart", "ports", "healthcheck"}


@functools.cache
def compose_service() -> dict:
    """Returns the compose file's service, as docker-compose understands it."""
    return yaml.safe_load(run("docker-compose", "--file", COMPOSE_FILE, "config"))[
        "services"]["defectd"]


def _cached_base() -> Path:
    """Stands in for Debian's slim image, since the tests pull from no registry."""
    options = ["--quiet", "--mode=root", "--variant=apt", "--dpkgopt=force-unsafe-io",
               *(f"--dpkgopt=path-exclude=/usr/share/{name}/*"
                 for name in ("doc", "info", "locale", "man")), "bookworm"]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "defectd"
    base = cache / f"base-{hashlib.sha256(str(options).encode()).hexdigest()[:16]}.tar"
    if not base.exists():
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = cache / f"base-unfinished-{os.getpid()}.tar"
        run("mmdebstrap", *options, unfinished, *_apt_sources())
        unfinished.rename(base)
    return base


def build_image(tree: Path) -> list[str]:
    """Builds from the tarball, leaves the image's files in `tree`, and returns its entry point."""
    storage = scratch_directory()
    buildah = functools.partial(run, "buildah", "--root", storage / "root", "--runroot",
                                storage / "run", "--storage-driver", "vfs")
    buildah("from", "--name", "base", "scratch")
    buildah("add", "base", _cached_base(), "/")
    buildah("commit", "--rm", "base", "localhost/base")
    service = compose_service()
    assert Path(service["build"]["context"]) == SOURCE
    buildah("build", "--isolation", "chroot", "--pull-never", "--tag", service["image"],
            "--build-arg", "BASE=localhost/base", "--build-arg", "CFLAGS=-O0",
            "--file", service["build"]["dockerfile"], ".", cwd=unpack_tarball())
    buildah("from", "--pull-never", "--name", "result", service["image"])
    shutil.move(buildah("mount", "result").strip(), tree)
    return json.loads(buildah("inspect", "result"))["OCIv1"]["config"]["Entrypoint"]


def _flag(flag: str, value: object) -> str:
    if isinstance(value, dict):  # a volume in the long syntax
        value = f"{value['source']}:{value['target']}:{'ro' if value.get('read_only') else 'rw'}"
    return f"{flag}={value}"


def privilege_flags() -> list[str]:
    service = compose_service()
    assert service.keys() <= FLAGS.keys() | OTHER_KEYS, "the test would not honour a key"
    return [_flag(flag, value) for key, flag in FLAGS.items() if key in service
            for value in (service[key] if isinstance(service[key], list) else [service[key]])]


class Container:
    """Only one container runs at a time. Loading an image takes long under emulation, so podman is
    given the image's files."""

    def __init__(self, machine: Machine, entry_point: list[str]) -> None:
        self.machine = machine
        self._entry_point = entry_point

    def start(self, *more: str, without: str | None = None) -> None:
        """Uses the flags of the compose file, less the one given. The guest has no network
        drivers, so the container's network namespace has loopback alone."""
        flags = privilege_flags()
        if without:
            flags.remove(without)
        words = shlex.join([*flags, *more, "--rootfs", "/share/image:O", *self._entry_point])
        self.machine.run(f"""
            rm -rf {FILES}; mkdir {FILES}; : >{FILES}/stderr
            (
                set +e
                podman run --rm --name defectd --network none --pidfile {FILES}/pid {words}
                echo $? >{FILES}/status
            ) >/dev/null 2>{FILES}/stderr &""")
        self.wait_for_log("serving on")

    def wait_for_log(self, text: str) -> None:
        def logged() -> bool:
            # It must still run, or this would wait in vain.
            return text in self.machine.run(f"cat {FILES}/stderr; test ! -e {FILES}/status")
        wait_for(logged, f"{text!r} on stderr")

    def execute(self, *command: str) -> str:
        return self.machine.run(shlex.join(["podman", "exec", "defectd", *command]))

    def metrics(self) -> Metrics:
        """Fetches from the port that the compose file publishes."""
        (port,) = compose_service()["ports"]
        request = (f"exec 4<>/dev/tcp/127.0.0.1/{port['target']}\n"
                   "printf 'GET /metrics HTTP/1.0\\r\\n\\r\\n' >&4; cat <&4")
        reply = self.machine.run(f"nsenter -n -t $(<{FILES}/pid) bash -c {shlex.quote(request)}")
        return Metrics(reply.partition("\r\n\r\n")[2])

    def wait_for_state(self, disk: str, state: str) -> Metrics:
        def reached() -> Metrics | None:
            now = self.metrics()
            known = any(info["disk"] == disk for info in now.disks)
            return now if known and now.state(disk) == state else None
        return wait_for(reached, f"{disk} to be {state}")

    def stop(self, signal: str = "TERM") -> int:
        """Returns the exit status, once the container has been removed."""
        return int(self.machine.run(f"""
            [ -e {FILES}/status ] || kill -{signal} $(<{FILES}/pid)
            until [ -s {FILES}/status ]; do sleep 0.2; done; cat {FILES}/status"""))

    def remove_traces(self) -> None:
        if self.machine.attempt(f"test -e {FILES}/pid")[0] == 0:
            self.stop("KILL")
        self.machine.run(f"rm -rf {FILES} /var/lib/containers/storage/volumes/*/_data/*")
