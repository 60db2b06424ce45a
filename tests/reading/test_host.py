"""The shipped daemon with its real discovery and broker, on the made-up machine of host.py."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from harness import PATIENCE, wait_for

from .host import children, link, write_files

BROKER_CAPABILITIES = 1 << 2 | 1 << 17  # CAP_DAC_READ_SEARCH and CAP_SYS_RAWIO


def wait_until_read(daemon, count=1):
    return daemon.wait_for_metrics(lambda metrics: metrics.get("disks", state="ok") == count)


def credentials(pid):
    """Yields the status of each thread, since each has its own credentials."""
    for status in Path(f"/proc/{pid}/task").glob("*/status"):
        try:
            lines = status.read_text().splitlines()
        except OSError:
            continue  # it has just ended
        yield {key: value.split() for key, _, value in (line.partition(":") for line in lines)}


def capabilities(status):
    return {kind: int(status[f"Cap{kind}"][0], 16) for kind in ("Prm", "Eff", "Inh", "Amb", "Bnd")}


def test_the_main_process_gives_up_root_and_every_capability(host):
    host.add("grow 5")
    daemon = host.start()
    assert wait_until_read(daemon).get("grown_defects", "sda") == 5
    threads = list(credentials(daemon.pid))
    assert len(threads) > 1
    for status in threads:
        assert "0" not in status["Uid"] + status["Gid"] + status["Groups"]
        assert set(capabilities(status).values()) == {0}
        assert status["NoNewPrivs"] == ["1"]


@pytest.mark.parametrize("megaraid", ["no", "yes"])
def test_the_broker_keeps_two_capabilities_and_no_file(host, sandbox, megaraid):
    host.add()
    sandbox.write("defectd.conf", f"[daemon]\nmegaraid = {megaraid}\n")
    daemon = host.start()
    wait_until_read(daemon)
    (broker,) = children(daemon.pid)
    threads = list(credentials(broker))
    assert len(threads) > 1
    for status in threads:
        assert capabilities(status) == {"Prm": BROKER_CAPABILITIES, "Eff": BROKER_CAPABILITIES,
                                        "Inh": 0, "Amb": 0, "Bnd": 0}
        assert status["NoNewPrivs"] == ["1"]

    def holds_only_sockets():
        return all(target.startswith("socket:") or target == "/dev/null" for target in
                   subprocess.run(["readlink", *Path(f"/proc/{broker}/fd").iterdir()],
                                  capture_output=True, text=True).stdout.split())
    wait_for(holds_only_sockets, "the broker to close the node")


def test_a_dead_broker_ends_the_daemon(host):
    host.add()
    daemon = host.start()
    wait_until_read(daemon)
    os.kill(*children(daemon.pid), signal.SIGKILL)
    assert daemon.process.wait(PATIENCE) == 1
    assert "the broker process has died" in daemon.log


def test_hung_disks_hold_up_neither_the_others_nor_a_stop(host, sandbox):
    for number in range(55):
        host.add("hang" if number % 11 else "grow 1")
    sandbox.write("defectd.conf", "[daemon]\ninterval = 200ms\nstuck_after = 1s\n")
    daemon = host.start()
    daemon.wait_for_metrics(lambda metrics: metrics.get("disks", state="stuck") == 50)
    wait_for(lambda: host.waiting == 50, "a command to hang on each")
    wait_until_read(daemon, 5)
    host.apply(11, "grow 2")
    daemon.wait_for_metrics(lambda metrics: metrics.get("new_defects_total", "sdl") == 2)
    assert daemon.stop() == 0
    assert host.waiting >= 50


@pytest.mark.parametrize("order", ["sorted", "occurrence"])
def test_a_long_list_that_keeps_its_length_is_seen_to_change(host, order):
    host.add(f"order {order}", "defect 150000/3/7", "grow 30000")
    daemon = host.start()
    wait_until_read(daemon)
    host.apply(0, "remove 150000/3/7", "defect 150000/3/8")
    daemon.process.send_signal(signal.SIGUSR1)
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.get("new_defects_total") == 1)
    assert metrics.get("grown_defects") == 30001


def test_the_bay_comes_from_the_enclosure_or_else_the_sas_transport(host):
    for _ in range(4):
        host.add()
    for number, bay in (0, "9"), (1, "4"), (2, "-1"):
        end_device = host.end_device(number)
        write_files(end_device / "sas_device" / end_device.name, bay_identifier=bay,
                    enclosure_identifier="0x500000000000aaaa")
    enclosure = host.root / "sys/class/enclosure/0:0:9:0"
    write_files(enclosure, id="0x500000000000bbbb")
    write_files(enclosure / "Slot 07", slot="7")
    link(host.device(0) / "enclosure_device:Slot 07", enclosure / "Slot 07")

    disks = wait_until_read(host.start(), 4).disks
    assert {info["device"]: (info["enclosure"], info["slot"]) for info in disks} == {
        "sda": ("0x500000000000bbbb", "7"), "sdb": ("0x500000000000aaaa", "4"),
        "sdc": ("", ""), "sdd": ("", "")}


def test_a_sata_disks_whole_model_comes_from_sysfs(host):
    model = "WDC WD40EFRX-68N32N0"
    disk = host.add("vendor ATA", f'model "{model}"')
    page = disk.execute(0, bytes([0x12, 1, 0x89, 2, 0x3C, 0]), b"", 572).data
    write_files(host.device(0), vendor="ATA", model=model[:16], vpd_pg89=page)
    (info,) = wait_until_read(host.start()).disks
    assert info["model"] == model


def test_a_second_daemon_is_refused(host, sandbox):
    host.add()
    first = host.start()
    wait_until_read(first)
    second = subprocess.run(host.command(), capture_output=True, text=True, timeout=PATIENCE)
    assert second.returncode == 1
    assert "another defectd" in second.stderr and str(sandbox.state) in second.stderr
    assert first.metrics().state() == "ok"
