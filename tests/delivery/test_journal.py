"""Events in a real journal."""
import re
import signal
import subprocess

from harness import SOURCE, wait_for

LIFE = r"""
    history 1d
    disk sdc
    vendor SEAGATE
    model ST4000NM0023
    serial Z1Z0AAAA
    wwn 5000c50000000001
    slot 7
    grow 5
    at 1h defect 200000/2/17 200001/2/17 200002/2/17
    at 2h weaken 1
    at 3h heal 1
    at 4h shrink 1
    at 5h exception 5d/10
    at 7h fault medium-error
    at 8h unplug
    disk sdd
    vendor ATA
    ssd
    serial "x\x0aPRIORITY=0"
    """


def run(sandbox, journald, *flags):
    return subprocess.run([*journald.prefix, *sandbox.arguments(LIFE, None), "--once", *flags],
                          check=True, capture_output=True, text=True)


def test_each_event_has_its_priority_fields_and_catalog_entry(sandbox, journald):
    assert run(sandbox, journald, "--log-target", "journal").stderr == ""
    entries = journald.entries()
    ours = [entry for entry in entries if entry["DEFECTD_DEVICE"] == "sdc"]
    verdicts = [entry for entry in ours if entry["DEFECTD_EVENT"] == "verdict"]
    assert [(entry["DEFECTD_STATUS"], entry.get("DEFECTD_ACTION"), int(entry["PRIORITY"]))
            for entry in verdicts] == [
        ("warning", "repair", 4), ("fine", None, 5), ("critical", "replace", 2),
        ("critical", "replace", 2), ("missing", "check", 2)]
    ours = [entry for entry in ours if entry not in verdicts]
    assert [(entry["DEFECTD_EVENT"], int(entry["PRIORITY"])) for entry in ours] == [
        ("baseline", 6), ("growth", 4), ("alert", 4), ("resolved", 5), ("reset", 5), ("alert", 2),
        ("unreadable", 3), ("missing", 5)]

    growth = ours[1]
    assert growth["MESSAGE"] == (
        "[simulated] sdc (SEAGATE ST4000NM0023, serial Z1Z0AAAA, slot 7): 3 new grown defects, "
        "all on head 2, cylinders 200000-200002; 8 in all, 3 in 30 days")
    assert [growth[f"DEFECTD_{name}"] for name in "DISK SERIAL NEW TOTAL HEAD SLOT".split()] == [
        "naa.5000c50000000001", "Z1Z0AAAA", "3", "8", "2", "7"]
    assert [entry.get("DEFECTD_RULE") for entry in ours[2:6]] == [
        "pending", "pending", None, "drive"]

    (hostile,) = [entry for entry in entries if entry["DEFECTD_DEVICE"] == "sdd"]
    assert (hostile["PRIORITY"], hostile["DEFECTD_SERIAL"]) == ("6", r"x\x0aPRIORITY=0")

    ids = {(entry["DEFECTD_EVENT"], entry["MESSAGE_ID"]) for entry in entries}
    assert len(ids) == len({kind for kind, _ in ids}) == len({number for _, number in ids})
    catalog = (SOURCE / "systemd/defectd.catalog").read_text()
    for entry in entries:
        text = catalog.split(f"-- {entry['MESSAGE_ID']}\n")[1].split("\n-- ")[0]
        assert set(re.findall(r"@(\w+)@", text)) <= set(entry)


def test_a_demo_in_a_terminal_stays_out_of_the_journal(sandbox, journald):
    assert "3 new grown defects" in run(sandbox, journald).stderr
    assert journald.entries() == []


def test_a_journal_that_stalls_loses_no_event(sandbox, journald):
    journald.process.send_signal(signal.SIGSTOP)
    arguments = sandbox.arguments("disks 700", None)
    with subprocess.Popen([*journald.prefix, *arguments, "--once", "--log-target", "journal"],
                          stdout=subprocess.DEVNULL) as daemon:
        wait_for(lambda: sum(state["status"]["announced"] == 0 for state in sandbox.states()) > 20,
                 "events to be held back")
        journald.process.send_signal(signal.SIGCONT)
    assert daemon.returncode == 0
    subprocess.run([*journald.prefix, *arguments, "--once", "--log-target", "journal"], check=True,
                   stdout=subprocess.DEVNULL)
    disks = [entry["DEFECTD_DISK"] for entry in journald.entries() if "DEFECTD_DISK" in entry]
    assert len(disks) == len(set(disks)) == 700
