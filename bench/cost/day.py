"""CPU time for a day at default settings, beside smartd and smartctl_exporter's runs of smartctl.

Nobody waits for a day: each kind of work is measured, and multiplied by how often a day has it."""

import json
import statistics
import subprocess
import time
from pathlib import Path

from . import table
from .polls import DISKS, USUAL_DISK, cpu_side_by_side
from .rig import Daemon, cpu_of_run, defectd, expect, shelf_of, smartd
from .shelf import Shelf

DAY = 86400
DEFECTD_INTERVAL = 15 * 60
SMARTD_INTERVAL = 30 * 60
SCRAPE_INTERVAL = 60
# The exporter runs smartctl during a scrape, if its last run ended more than 60 s before. So when
# scrapes are 60 s apart, every second one is answered from its cache.
SMARTCTL_INTERVAL = 2 * SCRAPE_INTERVAL
# The exporter's default arguments for a SAS disk, as in its readjson.go and main.go.
SMARTCTL = ["smartctl", "--json", "--info", "--health", "--attributes",
            "--tolerance=verypermissive", "--nocheck=standby", "--format=brief", "--log=error",
            "--device=auto"]


def cpu_of_gzipped_scrape(daemon: Daemon) -> float:
    time.sleep(0.1)
    before = daemon.cpu()
    daemon.scrape(encoding="gzip")
    return daemon.cpu() - before


def cpu_of_smartctl_round(shelf: Shelf) -> float:
    """Runs smartctl once for each disk."""
    report = json.loads(subprocess.check_output([*shelf.enter(), *SMARTCTL, "/dev/sg0"]))
    expect("defects that smartctl counts", report.get("scsi_grown_defect_list"), 5)
    nodes = shelf.root / "nodes"
    nodes.write_text("".join(f"/dev/sg{number}\n" for number in range(DISKS)))
    return cpu_of_run([*shelf.enter(), "xargs", f"--arg-file={nodes}", "--max-args=1", *SMARTCTL],
                      {}, 3)


def measure(build: Path) -> None:
    with (shelf_of(build, DISKS, *USUAL_DISK) as theirs,
          shelf_of(build, DISKS, *USUAL_DISK) as ours):
        with smartd(theirs) as peer, defectd(build, ours, "1s") as daemon:
            poll, check = cpu_side_by_side(daemon, peer)
        with defectd(build, ours) as daemon:
            scrape = statistics.median(cpu_of_gzipped_scrape(daemon) for _ in range(21))
        smartctl_round = cpu_of_smartctl_round(theirs)

    our_day = DISKS * poll * DAY / DEFECTD_INTERVAL + scrape * DAY / SCRAPE_INTERVAL
    smartd_day = DISKS * check * DAY / SMARTD_INTERVAL
    smartctl_day = smartctl_round * DAY / SMARTCTL_INTERVAL
    table.row(f"CPU a day, {DISKS} disks, default settings", table.duration(our_day),
              f"smartd {table.duration(smartd_day)} + smartctl {table.duration(smartctl_day)}",
              table.ratio(our_day, smartd_day + smartctl_day))
