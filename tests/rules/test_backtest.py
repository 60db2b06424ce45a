"""A small seeded backtest of the alert rules meets the targets."""

import re
import subprocess

import pytest

WAYS = ["before the install", "in one zone", "by one scrub", "only pending", "only FARM"]


def backtest(build_dir, *arguments):
    program = build_dir / "bench/backtest/backtest"
    return subprocess.run([program, *arguments], capture_output=True, text=True, timeout=600)


def figure(report, label):
    return float(re.search(rf"^  {label} +(\S+) ", report, re.MULTILINE)[1])


def test_the_rules_meet_their_targets(build_dir):
    result = backtest(build_dir, "--seed", "2000", "--years", "10000", "--failing", "60")
    report = result.stdout
    assert result.returncode == 0, report + result.stderr
    years, growth = re.search(r"(\d+) healthy disk-years with (\S+) entries", report).groups()
    assert int(years) == 10000
    assert float(growth) == pytest.approx(2.4, rel=0.2)
    assert figure(report, "healthy disk-years with a false alert") < 1
    assert figure(report, "right head named") >= 95
    assert figure(report, "warning gained over the best count rule") > 0
    assert figure(report, "healthy disk-years in which head fires") < 1
    for way in WAYS:
        assert figure(report, f"{way}: an alert names it") >= 90
        assert figure(report, f"{way}: head blames another") < 1
    starts = figure(report, "in which any alert starts")
    # Each bad sector raises `pending`, and a disk has 0.05 of them a year.
    pending = figure(report, "  pending")
    assert pending == pytest.approx(5, rel=0.2)
    assert 0 < figure(report, "  growth") <= starts < 10 + pending
    assert figure(report, "lone bad sectors that become critical") < 0.1
    assert starts < figure(report, "in which any alert is in force")
    # These bounds catch a regression. They are looser than the aims, since the sample is small.
    assert 0 < figure(report, "healthy disk-years that become critical") < 1.4
    assert figure(report, "bad heads found by head") > 70
    assert figure(report, "scratches found by cylinder") > 75
    assert figure(report, "scratches blamed on a head") < 8
    assert figure(report, "wear blamed on a head") < 5
    for way in WAYS:
        row = re.search(rf"^  {way} +\|(.*?)\|(.*?)\|", report, re.MULTILINE)
        assert float(row[1].split()[2]) > 85, f"{way}: named longest"
        # The head rule takes damage in one zone for a scratch, and so does not fire on it.
        assert way == "in one zone" or float(row[2].split()[0]) > 55, f"{way}: blamed by head"


def test_a_miss_is_printed_and_sets_the_exit_status(build_dir):
    """Samples this small miss a target now and then."""
    statuses = set()
    for seed in range(1, 9):
        result = backtest(build_dir, "--seed", str(seed), "--years", "5", "--failing", "1")
        assert result.returncode == ("MISSED" in result.stdout.split("Further aims")[0])
        statuses.add(result.returncode)
    assert 1 in statuses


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
        (["--drive-stats"], "--drive-stats PATH alone"),
    ],
)
def test_a_wrong_option_is_named(build_dir, arguments, cause):
    result = backtest(build_dir, *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
