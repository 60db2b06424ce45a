"""Attribute logs that the real smartd writes of simulated disks, on dates set by faketime."""
import subprocess
import time

import pytest

from harness import DAY, PATIENCE

SATA = ("vendor ATA", 'model "ST4000DM000-1F2168 (OEM)"', 'serial "Z3-0 1"')
SAS = ("vendor HP", 'model "EG0600 FB.DSR"', 'serial "6XR/1"')


def run_smartd(host, days_ago):
    """Checks each disk once, with Debian's default directives but for its mail."""
    settings = host.root / "smartd.conf"
    settings.write_text(f"{host.node(0)} -d sat -n standby\n{host.node(1)} -d scsi\n")
    subprocess.run(
        ["env", *host.variables(), "faketime", "-f", f"-{days_ago}d", "smartd", "--quit=onecheck",
         f"--configfile={settings}", "--savestates=-", f"--attributelog={host.root}/attrlog."],
        check=True, timeout=PATIENCE)


def test_the_logs_of_a_sata_and_a_sas_disk_are_found_and_read(host, sandbox, monkeypatch):
    monkeypatch.setenv("TZ", "WEST+9")
    host.add(*SATA, "grow 100", "uncorrected-reads 30")
    host.add(*SAS, "uncorrected-reads 50", "uncorrected-writes 1")
    run_smartd(host, 50)
    run_smartd(host, 6)
    host.apply(0, "grow 15", "weaken 2", "uncorrected-reads 33")
    host.apply(1, "uncorrected-reads 54")
    run_smartd(host, 5)

    scenario = "\n".join(["disk sda", *SATA, "grow 115", "attribute 197 2", "uncorrected-reads 33",
                          "disk sdb", *SAS, "uncorrected-reads 54", "uncorrected-writes 1"])
    result = sandbox.once(scenario, config=f"[daemon]\nsmartd_logs = {host.root}\n")
    assert "is not used" not in result.log and "is used in part" not in result.log
    assert ("grown defects rose by 15, unreadable blocks by 2 and uncorrected errors by 3"
            in result.log)
    assert ("4 new uncorrected errors in 30 days; in all, the drive counts 1 write error"
            in result.log)
    assert len(sandbox.states()) == 2
    for state in sandbox.states():
        earlier = state["history"]["earlier"]
        assert earlier["since"] == pytest.approx(time.time() - 50 * DAY, abs=600)
        assert earlier["until"] == pytest.approx(time.time() - 5 * DAY, abs=600)
