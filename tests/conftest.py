import os
import shutil
import tempfile
from contextlib import closing

import pytest

from harness import BUILD, Sandbox
from harness.journald import Journald
from reading.host import Host


@pytest.fixture(scope="session")
def build_dir():
    return BUILD


def _sandbox():
    path = tempfile.mkdtemp(prefix="defectd-test.")
    os.chmod(path, 0o1777)
    sandbox = Sandbox(path)
    yield sandbox
    sandbox.close()
    shutil.rmtree(path)


sandbox = pytest.fixture(name="sandbox")(_sandbox)
module_sandbox = pytest.fixture(name="module_sandbox", scope="module")(_sandbox)


@pytest.fixture(scope="module")
def shelf(module_sandbox):
    """The built-in demo, shared by a module's tests once every disk has been polled."""
    daemon = module_sandbox.start(None)
    daemon.wait_for_metrics(lambda metrics: len(metrics.select("poll_duration_seconds")) == 7)
    return daemon


@pytest.fixture
def journald():
    journal = Journald()
    yield journal
    journal.close()


@pytest.fixture
def host(sandbox):
    """A made-up machine, for the real discovery and broker."""
    with closing(Host(sandbox)) as made_up:
        yield made_up
