"""Builds the guest's Debian image once, and keeps it in the user's cache directory."""

import fcntl
import hashlib
import lzma
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

RECIPE = Path(__file__).resolve().parent / "recipe"


@dataclass(frozen=True)
class Image:
    kernel: Path
    initrd: Path
    root: Path


def _recipe_key() -> str:
    digest = hashlib.sha256()
    for file in [*sorted(RECIPE.iterdir()), Path(__file__)]:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _apt_sources() -> list[Path]:
    """The host's own Debian sources, so that the image comes from wherever its packages do."""
    candidates = [Path("/etc/apt/sources.list"),
                  *sorted(Path("/etc/apt/sources.list.d").glob("*debian*.sources")),
                  *sorted(Path("/etc/apt/sources.list.d").glob("*debian*.list"))]
    found = [file for file in candidates if file.exists() and file.stat().st_size]
    if not found:
        raise FileNotFoundError("no apt sources in /etc/apt/sources.list, or for Debian in its .d")
    return found


def _unpack_kernel(packed: Path, unpacked: Path) -> None:
    """Under emulation a kernel needs seconds to unpack itself; QEMU also boots the plain ELF."""
    data = packed.read_bytes()
    start = data.index(b"\xfd7zXZ\x00\x00\x01")
    unpacked.write_bytes(lzma.LZMADecompressor().decompress(data[start:]))


def _build(directory: Path) -> None:
    tree = directory / "tree"
    packages = [name for file in sorted(RECIPE.glob("*.txt")) for name in file.read_text().split()]
    subprocess.run(
        ["mmdebstrap", "--quiet", "--mode=root", "--variant=apt",
         "--include=" + ",".join(packages),
         "--dpkgopt=force-unsafe-io",
         '--customize-hook=sh "$RECIPE/customize.sh" "$1"',
         "bookworm", tree, *_apt_sources()],
        env={**os.environ, "RECIPE": str(RECIPE)}, stdin=subprocess.DEVNULL, check=True)
    _unpack_kernel(next(tree.glob("boot/vmlinuz-*")), directory / "kernel")
    shutil.move(tree / "boot/guest-initrd", directory / "initrd")
    subprocess.run(["mkfs.ext4", "-q", "-d", tree, directory / "root", "2G"], check=True)
    shutil.rmtree(tree)


def cached_image() -> Image:
    """The image for the present recipe. Building it needs root and the package mirror."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "defectd"
    cache.mkdir(parents=True, exist_ok=True)
    directory = cache / f"guest-{_recipe_key()}"
    with open(cache / "guest.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not directory.exists():
            unfinished = cache / "guest-unfinished"
            subprocess.run(["rm", "-rf", "--one-file-system", unfinished], check=True)
            unfinished.mkdir()
            _build(unfinished)
            unfinished.rename(directory)
    return Image(directory / "kernel", directory / "initrd", directory / "root")


if __name__ == "__main__":
    print(cached_image().root.parent)
