"""A small seeded backtest of the head and cylinder rules meets the targets."""

import re
import subprocess

import pytest


def backtest(build_dir, *arguments):
    program = build_dir / "bench/backtest/backtest"
    return subprocess.run([program, *arguments], capture_output=True, text=True, timeout=600)


def figure(report, label):
    return float(re.search(rf"^  {label} +(\S+) ", report, re.MULTILINE)[1])


def test_the_rules_meet_their_targets(build_dir):
    result = backtest(build_dir, "--seed", "2000", "--years", "10000", "--failing", "80")
    report = result.stdout
    assert result.returncode == 0, report + result.stderr
    years, growth = re.search(r"(\d+) healthy disk-years with (\S+) entries", report).groups()
    assert int(years) == 10000
    assert float(growth) == pytest.approx(2.4, rel=0.2)
    assert figure(report, "healthy disk-years with a false alert") < 1
    assert figure(report, "right head named") >= 95
    assert figure(report, "warning gained over the best count rule") > 0
    # Guards against a slide, with room for a small sample; they are not the aims.
    assert figure(report, "bad heads found by head") > 70
    assert figure(report, "scratches found by cylinder") > 75
    assert figure(report, "scratches blamed on a head") < 8
    assert figure(report, "wear blamed on a head") < 5


def test_the_seed_decides_the_figures(build_dir):
    first, again, other = (
        backtest(build_dir, "--seed", seed, "--years", "100", "--failing", "1").stdout
        for seed in ("7", "7", "8")
    )
    assert first == again
    assert first.splitlines()[1:] != other.splitlines()[1:]


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["--years"], "--years needs a number"),
        (["--years", "0"], "--years needs a number"),
        (["--seed", "1x"], "--seed needs a number"),
        (["--fast"], "the options are"),
    ],
)
def test_a_wrong_option_is_named(build_dir, arguments, cause):
    result = backtest(build_dir, *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
