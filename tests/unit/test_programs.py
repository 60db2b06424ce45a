"""Runs each of this folder's C programs, so that pytest counts it."""
import subprocess

import pytest

from harness import BUILD, SOURCE

PROGRAMS = sorted(path.stem for path in (SOURCE / "tests/unit").glob("test_*.c"))


def assert_passes(build, program):
    result = subprocess.run([build / "tests/unit" / program], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "PASSED" in result.stderr


@pytest.mark.parametrize("program", PROGRAMS)
def test_unit_program(program):
    assert_passes(BUILD, program)
