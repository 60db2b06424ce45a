"""Builds, then runs the tests in two lanes side by side, and counts them. Started by quickstart."""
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
# The guest keeps one core busy, and the rest share the other.
LANES = [["tests", "--ignore=tests/guest", "--ignore=tests/project/test_lint.py"],
         ["tests/guest", "tests/project/test_lint.py"]]


def start(arguments, report, output):
    return subprocess.Popen(
        [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", "--durations=8",
         f"--junitxml={report}", *arguments], cwd=SOURCE, stdout=output, stderr=subprocess.STDOUT,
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
        lanes = [sys.argv[1:]] if sys.argv[1:] else LANES
        reports = [Path(name, f"{number}.xml") for number in range(len(lanes))]
        with open(Path(name, "output"), "w+") as held_back:
            processes = [start(lane, report, held_back if number else None)
                         for number, (lane, report) in enumerate(zip(lanes, reports))]
            counts = [count(report, process.wait()) for report, process in zip(reports, processes)]
            held_back.seek(0)
            print(held_back.read(), end="")
    return tuple(map(sum, zip(*counts)))


if __name__ == "__main__":
    passed, failed = main()
    print(f"{passed} passed, {failed} failed")
    sys.exit(failed > 0 or passed == 0)
