"""Commands that reach a disk through the real SCSI stack, in the guest."""

import time
from contextlib import closing
from pathlib import Path

from guest.image import cached_image
from guest.machine import Machine, wait_for
from guest.service import Service, install_build
from guest.simdisk import SimDisk

from . import table
from .polls import SMARTCTL, USUAL_DISK
from .rig import expect, scratch
from .shelf import SIMULATION

POLLS_IN_A_DAY = 96
READ_DEFECT_DATA_12 = 0xB7


def wait_until_quiet(disk: SimDisk) -> None:
    def quiet() -> bool:
        before = len(disk.commands)
        time.sleep(2)
        return len(disk.commands) == before
    wait_for(quiet, "the disk to be left alone")


def count_for_defectd(machine: Machine, disk: SimDisk) -> float:
    def reads() -> int:
        return sum(command.cdb[0] == READ_DEFECT_DATA_12 for command in disk.commands)

    service = Service(machine)
    service.configure(interval="1d")
    service.control("start")
    service.wait_for_state(disk.id, "ok")
    main, _ = service.processes()
    wait_until_quiet(disk)
    disk.commands.clear()
    # A poll that is asked for by signal reads what it would have read at its time.
    for poll in range(POLLS_IN_A_DAY):
        machine.run(f"kill -USR1 {main}")
        wait_for(lambda: reads() > poll, "the poll")
    wait_until_quiet(disk)
    service.control("stop")
    expect("reads of the list", reads(), POLLS_IN_A_DAY)
    return len(disk.commands) / POLLS_IN_A_DAY


def measure(build: Path) -> None:
    with scratch() as directory, closing(Machine(cached_image(), directory)) as machine:
        install_build(machine, build)
        disk = SimDisk(build / SIMULATION, 1)
        disk.apply(*USUAL_DISK)
        node = machine.node(machine.plug(disk))
        ours = count_for_defectd(machine, disk)
        disk.commands.clear()
        report = machine.run(" ".join([*SMARTCTL, f"/dev/{node}"]))
        expect("smartctl has the count", '"scsi_grown_defect_list": 5' in report, True)
        table.at_most("Commands in a poll, over a day", ours, 4, f"smartctl {len(disk.commands)}")
