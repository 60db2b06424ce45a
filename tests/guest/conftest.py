"""One boot serves every test. Each starts with no disks and the service stopped, without state."""

import itertools
import subprocess

import pytest

from .image import cached_image
from .machine import Machine
from .service import Service, install_build
from .simdisk import SimDisk

LIBRARY = "tests/guest/libsimdisk.so"
disk_numbers = itertools.count(1)


@pytest.fixture(scope="package")
def booted(tmp_path_factory, build_dir):
    subprocess.run(["make", "-s", "-C", build_dir, LIBRARY], check=True)
    machine = Machine(cached_image(), tmp_path_factory.mktemp("guest"))
    try:
        install_build(machine, build_dir)
        yield machine
    finally:
        machine.close()


@pytest.fixture
def machine(booted):
    yield booted
    booted.unplug_all()


@pytest.fixture
def new_disk(booted, build_dir):
    """Makes a simulated disk from statements. It is not plugged in yet."""
    def make(*statements):
        disk = SimDisk(build_dir / LIBRARY, next(disk_numbers))
        disk.apply(*statements)
        return disk
    return make


@pytest.fixture
def attach(machine, new_disk):
    """Makes a disk, plugs it in, and waits until the kernel has done with it."""
    def make(*statements):
        disk = new_disk(*statements)
        machine.node(machine.plug(disk), "block")
        return disk
    return make


@pytest.fixture
def service(machine, request):
    failures = request.session.testsfailed
    service = Service(machine)
    yield service
    if request.session.testsfailed > failures:
        print(*(entry["MESSAGE"] for entry in service.journal()), sep="\n")
    for plug in machine.plugs:
        if isinstance(plug.device, SimDisk):
            plug.device.apply("clear")
    service.remove_traces()
