"""Builds, then runs the tests in lanes side by side, and counts them. Started by quickstart."""
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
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
PULLING = "tests/guest/test_pulling.py"
LINTERS = "tests/project/test_lint.py"
# Lanes run side by side. Each is a list of pytest runs, given as (niceness, arguments). A guest
# uses only one core, so the first lane boots a second guest once its own tests are done. The
# linters use only the time that the other lanes leave.
ALL_LANES = [
    [(5, ["tests", *WORKERS, f"--ignore={GUEST}", f"--ignore={LINTERS}"]), (0, [PULLING])],
    [(0, [GUEST, f"--ignore={PULLING}"])],
    [(19, [LINTERS])]]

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


def count(report, status):
    """Returns (passed, failed). A skipped test has not passed, so it fails the run."""
    cases = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    failed = sum(any(case.find(tag) is not None for tag in ("failure", "error", "skipped"))
                 for case in cases)
    return len(cases) - failed, max(failed, status != 0)


def run_pytest(niceness, arguments, output):
    """Returns (passed, failed)."""
    with tempfile.TemporaryDirectory() as directory:
        report = Path(directory, "report.xml")
        status = subprocess.call(
            ["nice", f"-n{niceness}", sys.executable, "-B", "-m", "pytest", "-q", "-p",
             "no:cacheprovider", "--durations=8", f"--timeout={HUNG_SECONDS}",
             f"--junitxml={report}", *arguments],
            cwd=SOURCE, stdout=output, stderr=subprocess.STDOUT,
            env={**os.environ, "DEFECTD_BUILD": str(BUILD)})
        return count(report, status)


def run_lane(lane, output):
    return [run_pytest(niceness, arguments, output) for niceness, arguments in lane]


def build_and_test(builds, lanes):
    """Returns (passed, failed). The first lane prints as it goes, and the others at the end."""
    for directory, targets in builds.items():
        print(f"Building in {directory}", flush=True)
        if subprocess.run(["make", "-s", f"-j{os.cpu_count()}", "-C", SOURCE / directory,
                           *targets], stdout=subprocess.DEVNULL).returncode != 0:
            return 0, 1
    held_back = [tempfile.TemporaryFile("w+") for _ in lanes[1:]]
    with ThreadPoolExecutor(len(lanes)) as threads:
        counts = sum(threads.map(run_lane, lanes, [None, *held_back]), [])
    for output in held_back:
        output.seek(0)
        print(output.read(), end="")
    return tuple(map(sum, zip(*counts)))


def choose_plan(arguments):
    """Returns the builds and the lanes."""
    if arguments == ["--core"]:
        return CORE_BUILDS, [[(0, [*CORE, *WORKERS])]]
    return ALL_BUILDS, [[(0, arguments)]] if arguments else ALL_LANES


if __name__ == "__main__":
    passed, failed = build_and_test(*choose_plan(sys.argv[1:]))
    print(f"{passed} passed, {failed} failed")
    sys.exit(failed > 0 or passed == 0)
