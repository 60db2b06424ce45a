"""Builds, then runs the tests in lanes side by side, and counts them. Started by quickstart."""
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

SOURCE = Path(__file__).resolve().parent.parent
BUILD = SOURCE / "build-test"
BUILDS = {"build-test": ["test-programs"], "build-tsan": ["defectd"],
          "build-asan": ["defectd", "unit-programs", "tests/fuzz/fuzzer"]}
# Each lane has its niceness. The guest's is the longest, and the linters take the time in which the
# others wait.
GUEST = ["tests/guest"]
LINTERS = ["tests/project/test_lint.py"]
# Many tests mostly wait, so there is one worker more than there are cores.
WORKERS = ["-n", str((os.cpu_count() or 1) + 1), "--dist=loadfile"]
LANES = [(5, ["tests", *WORKERS, *(f"--ignore={path}" for path in GUEST + LINTERS)]), (0, GUEST),
         (19, LINTERS)]
HUNG_SECONDS = 900  # for one test, with its fixtures, which may build the guest's image


def start(niceness, arguments, report, shown):
    """The output of a lane that is not shown goes to a file beside its report."""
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


def main():
    for directory, targets in BUILDS.items():
        print(f"Building in {directory}", flush=True)
        if subprocess.run(["make", "-s", f"-j{os.cpu_count()}", "-C", SOURCE / directory,
                           *targets]).returncode != 0:
            return 0, 1
    with tempfile.TemporaryDirectory() as name:
        lanes = [(0, sys.argv[1:])] if sys.argv[1:] else LANES
        reports = [Path(name, f"{number}.xml") for number in range(len(lanes))]
        processes = [start(*lane, report, shown=report == reports[0])
                     for lane, report in zip(lanes, reports)]
        counts = [count(report, process.wait()) for report, process in zip(reports, processes)]
        for report in reports:
            print(report.with_suffix(".txt").read_text(), end="")
    return tuple(map(sum, zip(*counts)))


if __name__ == "__main__":
    passed, failed = main()
    print(f"{passed} passed, {failed} failed")
    sys.exit(failed > 0 or passed == 0)
