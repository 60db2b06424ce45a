"""The installed unit under real systemd, from start to stop."""

import collections
import contextlib
import re
import threading

from .machine import wait_for
from .service import PORT


def test_a_disk_from_hot_plug_to_unplug(machine, service, attach):
    service.control("start")
    metrics = service.metrics()
    assert metrics.select("build_info") and not metrics.select("disk_info")
    assert service.get("/-/healthy")

    disk = attach("grow 5")
    metrics = service.wait_for_value("grown_defects", 5, disk=disk.id)
    assert metrics.get("new_defects_total", disk=disk.id) == 0
    node = machine.node(machine.plug_of(disk), "block")
    service.wait_for_value("disk_info", 1, disk=disk.id, device=node, serial=disk.serial,
                           vendor="SIMULATE", model="SIM2000", firmware="S001")
    [baseline] = service.wait_for_events("baseline", disk.id)
    assert (baseline["PRIORITY"], baseline["DEFECTD_TOTAL"]) == ("6", "5")

    disk.apply("defect 200000/2/17 200001/2/17 200002/2/17")
    metrics = service.wait_for_value("new_defects_total", 3, disk=disk.id)
    assert metrics.get("head_new_defects_total", disk=disk.id, head=2) == 3
    [growth] = service.wait_for_events("growth", disk.id)
    assert {"PRIORITY": "4", "DEFECTD_NEW": "3", "DEFECTD_TOTAL": "8", "DEFECTD_HEAD": "2",
            "DEFECTD_DEVICE": node, "DEFECTD_SERIAL": disk.serial}.items() <= growth.items()
    assert "3 new grown defects, all on head 2, cylinders 200000-200002" in growth["MESSAGE"]
    assert growth["MESSAGE_ID"] != baseline["MESSAGE_ID"]

    service.control("stop")
    disk.apply("grow 9")
    service.control("start")
    metrics = service.wait_for_value("new_defects_total", 12, disk=disk.id)
    assert metrics.get("alert", disk=disk.id, rule="growth", severity="warning") == 1
    [alert] = service.wait_for_events("alert", disk.id)
    assert (alert["DEFECTD_RULE"], alert["PRIORITY"]) == ("growth", "4")

    # A read later, the state says that these events were told.
    service.wait_for_next_read(disk.id)
    machine.run(f"kill -9 {service.processes()[0]}")
    disk.apply("grow 1")
    service.wait_for_value("new_defects_total", 13, disk=disk.id)
    assert service.show("NRestarts") == "1"

    machine.unplug(machine.plug_of(disk))
    assert service.wait_for_state(disk.id, "missing").get("grown_defects", disk=disk.id) == 18
    service.wait_for_events("missing", disk.id)
    machine.plug(disk)
    assert service.wait_for_state(disk.id, "ok").get("new_defects_total", disk=disk.id) == 13

    growths = service.events("growth", disk.id)
    assert [event["DEFECTD_NEW"] for event in growths] == ["3", "9", "1"]
    assert len(service.events("baseline", disk.id)) == len(service.events("alert", disk.id)) == 1


def test_a_hung_disk_holds_up_neither_the_others_nor_a_stop(service, attach):
    hung, other = attach("grow 1"), attach("grow 2")
    service.configure("stuck_after = 3s")
    service.control("start")
    service.wait_for_state(hung.id, "ok")
    hung.apply("hang on=list")
    wait_for(lambda: hung.has_hung, "a command to hang")
    service.wait_for_state(hung.id, "stuck")
    sent = len(hung.commands)
    other.apply("grow 1")
    metrics = service.wait_for_value("grown_defects", 3, disk=other.id)
    assert metrics.get("grown_defects", disk=hung.id) == 1
    assert len(hung.commands) == sent

    # systemd fails a unit that it had to wait for or kill.
    service.control("stop")
    assert (service.show("ActiveState"), service.show("Result")) == ("inactive", "success")

    service.control("start")
    hung.apply("grow 1", "release")
    service.wait_for_value("new_defects_total", 1, disk=hung.id)


def test_systemd_restarts_it_after_a_dead_broker_or_a_frozen_loop(machine, service, attach):
    disk = attach()
    service.override_unit("WatchdogSec=15")
    service.control("start")
    service.wait_for_state(disk.id, "ok")

    machine.run(f"kill -9 {service.processes()[1]}")
    wait_for(lambda: service.show("NRestarts") == "1", "a restart")
    disk.apply("grow 1")
    service.wait_for_value("new_defects_total", 1, disk=disk.id)
    assert any("broker" in entry["MESSAGE"] for entry in service.journal())

    fed = service.show("WatchdogTimestampMonotonic")
    wait_for(lambda: service.show("WatchdogTimestampMonotonic") != fed, "the watchdog to be fed")
    assert service.show("NRestarts") == "1"
    machine.run(f"kill -STOP {service.processes()[0]}")
    wait_for(lambda: service.show("NRestarts") == "2", "the watchdog to restart it")
    disk.apply("grow 1")
    service.wait_for_value("new_defects_total", 2, disk=disk.id)


def test_reload_takes_good_settings_and_keeps_them_over_bad_ones(machine, service, attach):
    disk = attach("grow 5")
    service.control("start")
    assert service.wait_for_state(disk.id, "ok").get("disk_health", disk=disk.id) == 0
    main = service.show("MainPID")
    wait_for(lambda: "1 disk" in service.show("StatusText"), "the status line to count the disk")

    service.configure("[alerts]\ntotal_warning = 4")
    service.control("reload")
    service.wait_for_value("alert", 1, disk=disk.id, rule="total")

    service.configure("[alerts]\ntotal_warning = many")
    status, _ = machine.attempt("systemctl reload defectd")
    assert status != 0
    machine.run(f"kill -HUP {main}")
    wait_for(lambda: any("test.conf:5" in entry["MESSAGE"] and entry["_PID"] == main
                         for entry in service.journal()), "the wrong line to be named")
    assert service.wait_for_next_read(disk.id).get("alert", disk=disk.id, rule="total") == 1
    assert service.show("MainPID") == main


def test_socket_activation(machine, service):
    port = PORT + 1
    drop_in = "/run/systemd/system/defectd.socket.d/test.conf"
    service.write(drop_in, f"[Socket]\nListenStream=\nListenStream=127.0.0.1:{port}\n")
    machine.run("systemctl daemon-reload; systemctl start defectd.socket")
    try:
        assert service.show("ActiveState") == "inactive"
        assert "defectd_build_info" in machine.run(f"curl -sSf http://127.0.0.1:{port}/metrics")
        assert not service.get("/metrics")
    finally:
        machine.run("systemctl stop defectd.socket defectd.service\n"
                    f"rm {drop_in}; systemctl daemon-reload")


def only_reads(command):
    cdb = command.cdb
    if cdb[0] == 0x1D:
        return cdb[1] == 0x10 and command.out[0] in (0x00, 0x40)
    if cdb[0] == 0x4D:
        return not cdb[1] & 1
    if cdb[0] == 0x9E:
        return cdb[1] in (0x10, 0x17)
    return cdb[0] in (0x03, 0x12, 0x1A, 0x1C, 0x37, 0xB7)


def test_confinement(machine, service, attach):
    disk = attach("vendor SEAGATE", "farm on", "grow 5", "factory-list 50", "weaken 2")
    disk.commands.clear()
    service.control("start")
    service.wait_for_value("pending_defects", 2, disk=disk.id)
    service.wait_for_next_read(disk.id)
    assert {0x03, 0xB7, 0x4D, 0x1D, 0x9E} <= {command.cdb[0] for command in disk.commands}
    assert [command for command in disk.commands if not only_reads(command)] == []

    report = machine.run("systemd-analyze security defectd")
    assert float(re.search(r"exposure level for defectd.service: ([\d.]+)", report)[1]) <= 2.2

    main, broker = service.processes()
    for status in machine.run(f"grep -hE '^Cap(Inh|Prm|Eff|Amb)' /proc/{main}/task/*/status"
                              ).splitlines():
        assert int(status.split()[1], 16) == 0, status
    assert int(machine.run(f"ps -o uid= {main}")) != 0
    dac_read_search, sys_rawio = 1 << 2, 1 << 17
    held = machine.run(f"grep ^CapPrm /proc/{broker}/status").split()[1]
    assert int(held, 16) == dac_read_search | sys_rawio

    listener = next(fields[9] for line in machine.run("cat /proc/net/tcp").splitlines()
                    if (fields := line.split())[1].endswith(f":{PORT:04X}") and fields[3] == "0A")
    assert f"socket:[{listener}]" in machine.run(f"ls -l /proc/{main}/fd || true")
    assert f"socket:[{listener}]" not in machine.run(f"ls -l /proc/{broker}/fd || true")


@contextlib.contextmanager
def growing(disks):
    """Grows each disk steadily, and yields a count of each one's new defects."""
    grown, done = collections.Counter(), threading.Event()

    def grow():
        while not done.wait(0.2):
            for disk in disks:
                disk.apply("grow 1")
                grown[disk] += 1

    thread = threading.Thread(target=grow)
    thread.start()
    try:
        yield grown
    finally:
        done.set()
        thread.join()


def test_a_power_cut_during_growth_loses_nothing(machine, service, attach):
    disks = [attach("grow 3") for _ in range(4)]
    machine.run("sync")
    service.control("start")
    before = service.wait_for_value("disks", 4, state="ok")
    with growing(disks) as grown:
        told = [service.wait_for_events("growth", disk.id, 2)[-1] for disk in disks]
        machine.cut_power()

    # While the disks cannot be read, all that defectd says comes from its state files.
    for disk in disks:
        disk.apply("fault medium-error")
    service.control("start")
    for disk, event in zip(disks, told):
        remembered = service.wait_for_state(disk.id, "error").get("grown_defects", disk.id)
        assert remembered >= int(event["DEFECTD_TOTAL"])
        disk.apply("clear")
    for disk in disks:
        after = service.wait_for_value("grown_defects", 3 + grown[disk], disk=disk.id)
        assert after.get("new_defects_total", disk.id) == grown[disk]
        assert (after.get("baseline_timestamp_seconds", disk.id)
                == before.get("baseline_timestamp_seconds", disk.id))
