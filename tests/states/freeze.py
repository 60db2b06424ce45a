"""Freezes a state directory of the present build, which every later build must open.

Run it when the format version rises: freeze.py tests/states/format-N"""
import json
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from harness import DAY, Sandbox, wait_for  # noqa: E402

PAST = """history 12d
disk sda
vendor SEAGATE
farm on
slot 7
factory 100/2/50 900/3/1
defect 5/0/1
at 1d defect 101/2/50
at 2d defect 7000/4/9 9000/1/track
at 3d remove 7000/4/9
at 4d pending 60/2/3
at 5d uncorrected-reads 2
at 6d self-test long failed
disk sdb
formats extended-sector
defect 1/1/1
at 1d defect 2/2/2
at 2d format
at 3d defect 2/2/2 3/3/10-20 40-44/1/track
disk sdc
formats long-block
grow 41
disk sdd
vendor ATA
farm on
grow 8
pending 500
at 3d grow 2
at 4d pending 90
disk sdf
usb on
disk sde
grow 2
at 5d unplug
"""
# The same shelf as it stands at the end.
NOW = """disk sda
vendor SEAGATE
farm on
slot 7
defect 5/0/1 101/2/50 9000/1/track
pending 60/2/3
uncorrected-reads 2
self-test long failed
disk sdb
formats extended-sector
defect 2/2/2 3/3/10-20 40-44/1/track
disk sdc
formats long-block
grow 41
disk sdd
vendor ATA
farm on
grow 10
pending 500 90
disk sdf
usb on
"""
KEPT = ("serial", "slot", "state", "grown_defects", "new_defects_total", "glist_format",
        "pending_defects", "factory_defects", "band_width")


def describe(daemon, name):
    disk = daemon.api(f"/{name}")
    return {
        "disk": {key: disk[key] for key in KEPT},
        "defects": [[defect["address"], defect["present"], defect["baseline"],
                     (defect["first_seen"] - disk["baseline_at"]) / DAY]
                    for defect in daemon.api(f"/{name}/defects")["defects"]],
        "events": [event["text"] for event in daemon.api(f"/{name}/events")["events"]],
        "acknowledged": [alert["rule"] for alert in disk["alerts"] if alert["acknowledged"]],
    }


with tempfile.TemporaryDirectory() as work:
    Path(work).chmod(0o777)
    sandbox = Sandbox(work)
    running = sandbox.start(PAST)
    wait_for(lambda: running.metrics().get("poll_duration_seconds", "sdc"))
    running.control(command="ack", disk=running.metrics().id("sdc"))
    expected = {disk["id"]: describe(running, disk["id"]) for disk in running.api()["disks"]}
    running.stop()
    target = Path(sys.argv[1])
    shutil.copytree(sandbox.state, target / "state", ignore=shutil.ignore_patterns("receipt"))
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
    (target / "now.scenario").write_text(NOW)
