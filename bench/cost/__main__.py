import argparse
import os
import shutil
import sys
from pathlib import Path

from . import day, disks, lists, polls, scrapes, table

PARTS = {"polls": polls.measure, "day": day.measure, "scrapes": scrapes.measure,
         "idle": polls.measure_idle, "disks": disks.measure, "lists": lists.measure}
# Each program that is needed, with its Debian package.
PROGRAMS = {"smartd": "smartmontools", "sginfo": "sg3-utils", "nginx": "nginx-light", "wrk": "wrk",
            "strace": "strace"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench")
    parser.add_argument("build", type=Path, help="the build directory")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        sys.exit(f"bench: there is no part {min(unknown)}; there are {', '.join(PARTS)}")
    if os.geteuid() != 0:
        sys.exit("bench: run it as root, which mount namespaces and page counts need")
    if missing := [package for name, package in PROGRAMS.items() if not shutil.which(name)]:
        sys.exit("bench: programs are missing; on Debian, run: "
                 f"apt-get install --no-install-recommends {' '.join(missing)}")

    table.heading()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.build.resolve())


main()
