"""The unit tests and the daemon under ASan, UBSan and TSan, and a short run of each fuzzer."""
import signal
import time

import pytest

from fuzz import campaign
from harness import SOURCE
from unit.test_programs import PROGRAMS, assert_passes

ASAN, TSAN = SOURCE / "build-asan", SOURCE / "build-tsan"


@pytest.mark.parametrize("program", PROGRAMS)
def test_unit_program_under_asan(program):
    assert_passes(ASAN, program)


@pytest.fixture(scope="module")
def seeds():
    campaign.write_seeds()


@pytest.mark.parametrize("target", campaign.TARGETS)
def test_fuzz(seeds, target):
    assert campaign.fuzz(target, "-seed=1", "-max_total_time=3") > 0


BUSY_SHELF = """
    history 2d
    disks 12
    paths 2
    factory-list 20
    at 1d grow 3
    every 1s from +1s grow 1
    every 2s from +1s unplug path=1
    every 2s from +2s plug
    disk flaky
    every 1s from +1s weaken 1
    every 2s from +1s hang on=list
    every 2s from +2s release
    disk loose
    every 2s from +1s unplug
    every 2s from +2s plug
    disk sata
    vendor ATA
    every 2s from +1s unplug
    every 2s from +2s plug
    at +3s host clock +400d
    """


@pytest.mark.parametrize("build", [ASAN, TSAN], ids=["asan", "tsan"])
def test_everything_at_once(sandbox, build):
    daemon = sandbox.start(BUSY_SHELF, "--interval", "50ms", build=build,
                           prefix=["setarch", "--addr-no-randomize"], config="""
        [daemon]
        stuck_after = 300ms
        [alerts]
        command = /bin/true
        growth_warning = 4""")
    disk = daemon.metrics().id("sim1")
    deadline = time.monotonic() + 6
    while time.monotonic() < deadline or "the clock was set" not in daemon.log:
        for path in ("/metrics", "/", f"/disks/{disk}", f"/api/v1/disks/{disk}/defects"):
            daemon.get(path)
        daemon.control(command="ack", disk=disk)
        daemon.control(command="poll")
        daemon.process.send_signal(signal.SIGHUP)
    assert daemon.metrics().get("new_defects_total", disk) > 3
    assert daemon.stop() == 0 and "Sanitizer" not in daemon.log, daemon.log[-6000:]


def test_the_demo_frees_all_that_it_allocates(sandbox):
    result = sandbox.once(None, build=ASAN)
    assert result.returncode == 0 and "Sanitizer" not in result.stderr, result.stderr[-6000:]


def test_workers_that_end_together_do_not_race_to_set_up_the_heap(sandbox):
    """Such a race crashes one or two runs in a hundred, so the test makes 200."""
    for _ in range(200):
        result = sandbox.once("disks 8", build=ASAN, timeout=60)
        assert result.returncode == 0, result.stderr[-6000:]
