"""defectd beside the real smartd, on the same simulated disks: it misses nothing that smartd would
send, but for the cases that docs/smartd.md explains. smartd's warnings go only to a script."""
import os
import re
import shutil
import signal
import subprocess
from collections import defaultdict, namedtuple
from contextlib import closing
from pathlib import Path

import pytest

from harness import PATIENCE, SOURCE, wait_for

from .host import Host, block_name, link

MANUAL = (SOURCE / "docs/smartd.md").read_text()
DEBIANS_MAIL = "-m root -M exec /usr/share/smartmontools/smartd-runner"
DEBIANS_DEFAULT = f"DEVICESCAN -d removable -n standby {DEBIANS_MAIL}"

# `sent` has kinds of warning that smartd sends when the trouble comes to a disk that it knows.
# `difference` is the row of the manual that says why defectd stays silent.
Trouble = namedtuple("Trouble", "statements sent difference", defaults=[None])

DEAF = "FailedReadSmartData FailedReadSmartSelfTestLog"
LATE = "The failure prediction cannot be read"
SAS = [
    Trouble("", ""),
    *(Trouble(f"exception {code}", "Health")
      for code in ("5d/10", "5d/64", "0b/03", "0b/04", "0b/05", "0b/14")),
    Trouble("exception 5d/ff", "Health", "A test of the failure prediction"),
    Trouble("exception 0b/01", "Health", "Heat, or the enclosure"),
    Trouble("exception 0b/02", "Health", "Heat, or the enclosure"),
    Trouble("exception 32/00", ""),
    Trouble("fault sense 0/5d/10 on=power", "Health"),
    Trouble("self-test short failed 100/1/5", "SelfTest"),
    Trouble("self-test long failed; self-test short passed", "SelfTest"),
    Trouble("self-test long failed; self-test long passed", "SelfTest",
            "A self-test has since passed"),
    Trouble("self-test long aborted; self-test long running", ""),
    *(Trouble(damage, "") for damage in (
        "grow 300", "weaken 3", "scan 100/1/5", "uncorrected-reads 30",
        "elements on; element 2 health=65", "temperature 70; link-errors 5000", "power stopped",
        "fault medium-error", "fault reservation-conflict", "fault host-error on=power")),
    *(Trouble(f"fault {fault}", DEAF) for fault in (
        "host-error", "timeout", "dead", "busy", "becoming-ready", "unit-attention",
        "sense 4/44/00 on=all")),
    Trouble("power standby; exception 5d/10", "Health", "The disk is asleep"),
    Trouble("fault formatting", DEAF, "The disk is being formatted"),
    Trouble("fault sense 4/44/00 on=log", DEAF, LATE),
    Trouble("exceptions-page off", "FailedReadSmartData", LATE),
    Trouble("self-test-page off", "FailedReadSmartSelfTestLog", "A log cannot be read"),
]
SATA = [
    Trouble("", ""),
    Trouble("exception 5d/10", "Health Usage"),
    Trouble("attribute 5 0 value=10", "Health Usage"),
    Trouble("attribute 184 200 value=1 threshold=99", "Usage"),
    Trouble("attribute 187 0 value=1 threshold=5", "Usage"),
    Trouble("attribute 184 1 value=99 threshold=99", "Usage", "An old-age attribute"),
    Trouble("attribute 193 700000 value=1 threshold=1", "Usage", "An old-age attribute"),
    Trouble("attribute 190 60 value=40 threshold=45", "Usage", "Heat, or the enclosure"),
    Trouble("weaken 1", "CurrentPendingSector"),
    Trouble("attribute 197 8", "CurrentPendingSector"),
    Trouble("attribute 198 8", "OfflineUncorrectableSector", "Attribute 198 at the first look"),
    *(Trouble(f"error unc{more}", "ErrorCount")
      for more in ("", " count=30", "; uncorrected-reads 1", "; error icrc count=3")),
    *(Trouble(f"error {kind}", "ErrorCount", "Other entries of the error log")
      for kind in ("icrc count=3; link-errors 3", "abrt", "idnf")),
    *(Trouble(f"self-test {kind} failed", "SelfTest")
      for kind in ("short", "long", "conveyance", "selective")),
    Trouble("self-test long failed; self-test short passed", "SelfTest"),
    Trouble("self-test short failed; self-test short passed", "SelfTest",
            "A self-test has since passed"),
    *(Trouble(damage, "") for damage in (
        "self-test long failed; self-test long passed",
        "self-test long aborted; self-test long running", "grow 300", "uncorrected-reads 30",
        "temperature 70; link-errors 5000", "fault host-error", "fault timeout", "fault busy",
        "fault becoming-ready", "fault corrupt", "fault rejected on=all")),
    Trouble("smart off", "FailedHealthCheck FailedReadSmartData"),
    Trouble("fault medium-error", "FailedReadSmartData"),
    Trouble("fault medium-error on=verdict", "FailedHealthCheck", LATE),
    Trouble("fault medium-error on=log", "FailedReadSmartErrorLog", "A log cannot be read"),
    Trouble("self-test-page off", "FailedReadSmartSelfTestLog", "A log cannot be read"),
    Trouble("error-log none", "FailedReadSmartErrorLog", "A log cannot be read"),
]
# A drive has its attributes and their thresholds all its life.
SATA_DISK = ("vendor ATA; attribute 184 0 threshold=99; attribute 187 auto threshold=5; "
             "attribute 190 35 threshold=45; attribute 193 0 threshold=1")
CASES = [("", trouble) for trouble in SAS] + [(SATA_DISK, trouble) for trouble in SATA]


def split(statements):
    return [statement for statement in statements.split("; ") if statement]


class Smartd:
    """Runs the real smartd on a made-up machine, whose disks it finds by DEVICESCAN."""

    def __init__(self, sandbox):
        self.host = Host(sandbox)
        self.root = sandbox.path
        self.warnings = sandbox.write("warnings", "")
        self.script = sandbox.write("warn", f"""\
            #!/bin/sh
            echo "$SMARTD_DEVICE $SMARTD_FAILTYPE" >>{self.warnings}
            """)
        self.script.chmod(0o755)
        self.process = None

    def add(self, statements):
        number = len(self.host.disks)
        self.host.add(*split(statements))
        os.link(self.host.node(number), self.root / "dev" / block_name(number))
        return block_name(number)

    def command(self, lines, *wrapper):
        assert all(line.endswith(DEBIANS_MAIL) for line in lines)
        settings = self.root / "smartd.conf"
        settings.write_text("".join(
            line.replace(DEBIANS_MAIL, f"-m <nomailer> -M exec {self.script}\n") for line in lines))
        return [*self.host.enter(), *wrapper, "smartd", "--debug", f"--configfile={settings}",
                "--savestates=-", "--attributelog=-", f"--warnexec={self.script}"]

    def start(self, *lines):
        with open(self.root / "smartd.log", "w") as log:
            self.process = subprocess.Popen(self.command(lines), stdin=subprocess.DEVNULL,
                                            stdout=log, stderr=log)

    def check_again(self):
        def catches_signal():
            """smartd installs its handlers only after its first round."""
            status = Path(f"/proc/{self.process.pid}/status").read_text()
            return int(re.search(r"SigCgt:\s*(\w+)", status)[1], 16) >> (signal.SIGUSR1 - 1) & 1
        wait_for(catches_signal, "smartd to end its first round")
        self.process.send_signal(signal.SIGUSR1)

    def sent(self):
        """The kinds of warning so far, by the last part of each device's name."""
        found = defaultdict(set)
        for device, kind in re.findall(r"(\S+) (\w+)\n", self.warnings.read_text()):
            found[os.path.basename(device)].add(kind)
        return found

    def wait_for(self, device, kind):
        def has_warned():
            assert self.process.poll() is None, (self.root / "smartd.log").read_text()
            return kind in self.sent()[device]
        wait_for(has_warned, f"smartd to warn of {device}")

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.host.close()


@pytest.fixture(scope="module")
def smartds_warnings(module_sandbox):
    """For each case: what it sends when the trouble is there from the start, and when it comes."""
    with closing(Smartd(module_sandbox)) as smartd:
        found = [smartd.add(f"{disk}; {trouble.statements}") for disk, trouble in CASES]
        first = len(found)
        coming = [smartd.add(disk) for disk, _ in CASES]
        # smartd checks this disk last, so its warnings mark the end of each round.
        last = smartd.add("exception 5d/10")
        smartd.start(DEBIANS_DEFAULT)
        smartd.wait_for(last, "Health")
        assert not any(smartd.sent()[name] for name in coming)
        for number, (_, trouble) in enumerate(CASES, first):
            smartd.host.apply(number, *split(trouble.statements))
        smartd.host.apply(2 * first, "self-test short failed")
        smartd.check_again()
        smartd.wait_for(last, "SelfTest")
        sent = smartd.sent()
    return [(sent[before], sent[after]) for before, after in zip(found, coming)]


def defectds_actions(sandbox, history):
    """For each case, as above: whether defectd calls for an action at the end of `history`."""
    lines = [f"history {history}"]
    for number, (disk, trouble) in enumerate(CASES):
        steps = split(trouble.statements)
        lines += [f"disk found{number}", *split(disk), *steps]
        lines += [f"disk coming{number}", *split(disk), *(f"at 1h {step}" for step in steps)]
    shutil.rmtree(sandbox.state, ignore_errors=True)
    metrics = sandbox.once("\n".join(lines), config="[daemon]\nsmartd_logs =\n").metrics
    return [tuple(bool(metrics.select("disk_action", f"{when}{number}"))
                  for when in ("found", "coming")) for number in range(len(CASES))]


@pytest.fixture(scope="module")
def after_24_polls(module_sandbox):
    return defectds_actions(module_sandbox, "7h")


@pytest.mark.parametrize("number", range(len(CASES)), ids=[
    f"{'SATA' if disk else 'SAS'} {trouble.statements}" for disk, trouble in CASES])
def test_defectd_acts_wherever_smartd_warns(smartds_warnings, after_24_polls, number):
    trouble = CASES[number][1]
    warnings, actions = smartds_warnings[number], after_24_polls[number]
    assert set(trouble.sent.split()) <= warnings[1] and bool(trouble.sent) == bool(warnings[1])
    missed = [bool(sent) and not acts for sent, acts in zip(warnings, actions)]
    assert any(missed) == bool(trouble.difference), (warnings, actions)
    if "first look" in (trouble.difference or ""):
        assert missed == [True, False]
    if not trouble.statements:
        assert actions == (False, False)


def test_a_failure_prediction_that_stops_coming_is_only_reported_later(module_sandbox):
    actions = defectds_actions(module_sandbox, "1d10h")
    assert {coming for (_, trouble), (_, coming) in zip(CASES, actions)
            if trouble.difference == LATE} == {True}


def test_the_manual_explains_each_difference_and_no_other():
    rows = re.findall(r"(?m)^\| (.*?) \|", MANUAL.split("| Case | Why |")[1])
    assert set(rows) == {trouble.difference for _, trouble in CASES if trouble.difference}


# The two lines of smartd.conf that the manual gives.

LINES = re.findall(r"(?m)^    (.* -m root .*)$", MANUAL)
SICK = "weaken 3; attribute 198 8; error unc; self-test short failed; exception 5d/10"


@pytest.fixture
def smartd(sandbox):
    with closing(Smartd(sandbox)) as smartd:
        ssd = smartd.add("vendor ATA; ssd; temperature 60")
        link(smartd.root / LINES[0].split()[0].lstrip("/"), smartd.root / "dev" / ssd)
        yield smartd


def test_the_two_lines_leave_smartd_heat_and_other_devices(smartd):
    assert len(LINES) == 2
    _, hot_sata, _, failing_sas = map(smartd.add, [
        "vendor ATA; temperature 54", "vendor ATA", "temperature 54", ""])
    last = smartd.add("temperature 55")
    smartd.start(*LINES)
    smartd.wait_for(last, "Temperature")
    for number, statements in enumerate([SICK, SICK, "temperature 55", "self-test short failed",
                                         "exception 5d/10", "exception 0b/01"]):
        smartd.host.apply(number, *split(statements))
    smartd.check_again()
    smartd.wait_for(last, "Health")
    assert dict(smartd.sent()) == {
        "YOUR-SSD": {"Health", "Usage", "CurrentPendingSector", "OfflineUncorrectableSector",
                     "ErrorCount", "SelfTest"},
        hot_sata: {"Temperature"}, failing_sas: {"Health"}, last: {"Temperature", "Health"}}


@pytest.mark.parametrize("moment, started", [("2027-01-03 02:10:00", "short"),
                                             ("2027-02-01 03:10:00", "long"),
                                             ("2027-01-05 02:10:00", None)])
def test_the_two_lines_have_smartd_start_self_tests(smartd, moment, started):
    smartd.add("vendor ATA")
    smartd.add("")
    (smartd.root / "dev/shm").mkdir()  # for faketime
    starts = []

    def note_start(cdb, answer):
        if cdb[0] == 0x1D:
            starts.append(("SAS", {0x20: "short", 0x40: "long"}[cdb[1]]))
        elif cdb[0] == 0x85 and (cdb[14], cdb[4]) == (0xB0, 0xD4):
            starts.append(("SATA", {1: "short", 2: "long"}[cdb[8]]))
        return 0, answer

    smartd.host.driver = note_start
    subprocess.run([*smartd.command(LINES, "faketime", moment), "--quit=onecheck"], check=True,
                   timeout=PATIENCE)
    assert starts == ([("SATA", started), ("SAS", started)] if started else [])
