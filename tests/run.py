"""Builds, then runs the tests in lanes side by side, and counts them. Started by quickstart."""
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

SOURCE = Path(__file__).resolve().parent.parent
BUILD = SOURCE / "build-test"
ALL_BUILDS = {"build-test": ["test-programs"], "build-tsan": ["defectd"],
              "build-asan": ["defectd", "unit-programs", "tests/fuzz/fuzzer"]}
CORE_BUILDS = {"build-test": ["all", "unit-programs"]}

# Many tests mostly wait, so there is one worker more than there are cores.
WORKERS = ["-n", str((os.cpu_count() or 1) + 1), "--dist=loadfile"]
GUEST = "tests/guest"
LINTERS = "tests/project/test_lint.py"
# A lane is one run of pytest: its niceness and its arguments. The guest's lane is the longest, so
# it has priority, and the linters use only the time that the other lanes leave.
ALL_LANES = [(5, ["tests", *WORKERS, f"--ignore={GUEST}", f"--ignore={LINTERS}"]), (0, [GUEST]),
             (19, [LINTERS])]

# The core tests are quick, and need neither root nor any program but defectd and defectctl.
CORE = ["tests/unit", "tests/rules", "--ignore=tests/rules/test_backtest.py",
        "--ignore=tests/rules/test_drive_stats.py",
        *(f"tests/reading/test_{name}.py"
          for name in ("field_cases", "elements", "sata", "sata_facts")),
        "tests/store/test_state.py::test_the_state_of_each_release_opens_whole",
        "tests/web/test_api.py", "tests/web/test_heads.py", "tests/commands/test_config.py",
        "tests/project/test_docs.py", "tests/project/test_layout.py"]

# The limit for one test with its fixtures, which may have to build the guest's image.
HUNG_SECONDS = 900


def start(niceness, arguments, report, shown):
    """Starts one lane. Unless it is shown, its output goes to a file beside its report."""
    with open(report.with_suffix(".txt"), "w") as held_back:
        return subprocess.Popen(
            ["nice", f"-n{niceness}", sys.executable, "-B", "-m", "pytest", "-q", "-p",
             "no:cacheprovider", "--durations=8", f"--timeout={HUNG_SECONDS}",
             f"--junitxml={report}", *arguments],
            cwd=SOURCE, stdout=None if shown else held_back, stderr=subprocess.STDOUT,
            env={**os.environ, "DEFECTD_BUILD": str(BUILD)})


def count(report, status):
    """Returns (passed, failed). A skipped test has not passed, so it fails the run."""
    cases = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    failed = sum(any(case.find(tag) is not None for tag in ("failure", "error", "skipped"))
                 for case in cases)
    return len(cases) - failed, max(failed, status != 0)


def run(builds, lanes):
    """Returns (passed, failed)."""
    for directory, targets in builds.items():
        print(f"Building in {directory}", flush=True)
        if subprocess.run(["make", "-s", f"-j{os.cpu_count()}", "-C", SOURCE / directory,
                           *targets], stdout=subprocess.DEVNULL).returncode != 0:
            return 0, 1
    with tempfile.TemporaryDirectory() as name:
        reports = [Path(name, f"{number}.xml") for number in range(len(lanes))]
        processes = [start(*lane, report, shown=report == reports[0])
                     for lane, report in zip(lanes, reports)]
        counts = [count(report, process.wait()) for report, process in zip(reports, processes)]
        for report in reports:
            print(report.with_suffix(".txt").read_text(), end="")
    return tuple(map(sum, zip(*counts)))


if __name__ == "__main__":
    if sys.argv[1:] == ["--core"]:
        passed, failed = run(CORE_BUILDS, [(0, [*CORE, *WORKERS])])
    else:
        passed, failed = run(ALL_BUILDS, [(0, sys.argv[1:])] if sys.argv[1:] else ALL_LANES)
    print(f"{passed} passed, {failed} failed")
    sys.exit(failed > 0 or passed == 0)
