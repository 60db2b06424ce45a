"""The release tarball, and the Debian package that is built from it. Each is made once."""
import atexit
import fcntl
import functools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import BUILD

# An outer make or build must not pass its flags on to these.
_INHERITED = ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "CFLAGS", "CPPFLAGS", "LDFLAGS")


def run(*command: object, cwd: Path | None = None, **variables: str) -> str:
    """Returns all its output. It must succeed."""
    environment = {name: value for name, value in os.environ.items() if name not in _INHERITED}
    result = subprocess.run([str(word) for word in command], cwd=cwd, env=environment | variables,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, timeout=900)
    assert result.returncode == 0, f"{command} failed:\n{result.stdout[-6000:]}"
    return result.stdout


def scratch_directory() -> Path:
    """One outside the checkout, which lasts until the tests end."""
    path = Path(tempfile.mkdtemp(prefix="defectd-release."))
    path.chmod(0o755)
    atexit.register(shutil.rmtree, path)
    return path


def make_tarball(*arguments: str) -> tuple[str, Path]:
    """Returns make's output and a copy of the tarball. The lanes take turns, since each target
    that makes one writes the same files."""
    version = run(BUILD / "defectd", "--version").split()[1]
    with open(BUILD / "dist.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        output = run("make", *arguments, cwd=BUILD)
        return output, Path(shutil.copy(BUILD / f"defectd-{version}.tar.gz", scratch_directory()))


@functools.cache
def tarball() -> Path:
    return make_tarball("dist")[1]


def unpack_tarball() -> Path:
    directory = scratch_directory()
    run("tar", "-xf", tarball(), cwd=directory)
    return next(directory.iterdir())


@functools.cache
def debian_package() -> Path:
    source = unpack_tarball()
    run("dpkg-buildpackage", "--build=binary", "--no-sign", "--no-pre-clean", cwd=source,
        DEB_BUILD_OPTIONS="noopt nocheck noautodbgsym parallel=2")
    return next(source.parent.glob("defectd_*.deb"))
