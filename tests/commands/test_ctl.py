"""What defectctl shows, and what its commands change."""
import csv
import fcntl
import io
import json
import os
import pty
import re
import socket
import struct
import subprocess
import termios

import pytest

from harness import BUILD, PATIENCE, SOURCE, wait_for

HOSTILE = r'''
    disk sda
      model "=1+1\x22<b>|\x1b[2J"
      serial "-2+3,\x22'$(touch x)|a=1\x0a\x1b]0;t\x07\x9b"
      slot "@7|"
      grow 50
'''
HOSTILE_MODEL = r'=1+1"<b>|\x1b[2J'
HOSTILE_SERIAL = r'''-2+3,"'$(touch x)|a=1\x0a\x1b]0;t\x07\x9b'''
HOST = socket.gethostname()
# Two shelves that count from 1 where the kernel counts from 0, and a serial as long as they come.
TWO_SHELVES = """
    disks 12 a
      enclosure 0x5000000000000a3f
      slot {n}
    disks 12 b
      enclosure 0x5000000000000b3f
      slot {n}
    disk sdx
      enclosure 0x5000000000000a3f
      slot 20
      bay-name "Slot 21"
      serial ZA1B2C3D4E5F6G7H8I9J
      grow 250 head=2
    disk sdy
      enclosure 0x5000000000000b3f
      slot 20
"""
# A name with all that could end a command early, or be lost when a line is wrapped.
ODD_POOL = "it's  a `pool` with, two  spaces"
REPAIRS = f"""
    disk sda
      used-by zfs "{ODD_POOL}"
      weaken 2
"""
SCRUB = "zpool scrub 'it'\\''s  a `pool` with, two  spaces'"
PERFORMANCE = r"( [\w.-]+=\d+;;;0)+\n"


def ctl(daemon, *words, status=0, **variables):
    """The result, with .rows: each line of output as a list of words."""
    result = subprocess.run(
        [BUILD / "defectctl", "--runtime-dir", daemon.runtime, f"--timeout={PATIENCE}", *words],
        capture_output=True, text=True, env={"TZ": "UTC", **variables}, timeout=5 * PATIENCE)
    assert result.returncode == status, result.stdout + result.stderr
    result.rows = [line.split() for line in result.stdout.splitlines()]
    return result


def ctl_json(daemon, *words, status=0):
    return json.loads(ctl(daemon, *words, "--json", status=status).stdout)


def ctl_csv(daemon, *words):
    return list(csv.DictReader(io.StringIO(ctl(daemon, *words, "--csv").stdout)))


def row_of(result, node):
    return next(row for row in result.rows if row[1:2] == [node])


def start(sandbox, scenario, *flags, config=None):
    """A daemon that has polled each disk, and will not again unless it is asked to."""
    daemon = sandbox.start(scenario, "--interval", "30d", *flags, config=config)
    wait_for(lambda: all(disk["state"] != "unknown" for disk in daemon.api()["disks"]), "polls")
    # HTTP shows a poll before it is saved; the control socket answers only after.
    daemon.control(command="get", path="/api/v1/disks")
    return daemon


def on_terminal(daemon, *words, rows=50, columns=80, **variables):
    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    with subprocess.Popen([BUILD / "defectctl", "--runtime-dir", daemon.runtime, *words],
                          stdout=terminal, env={"TERM": "xterm", **variables}):
        os.close(terminal)
        output = b""
        with open(reader, "rb", buffering=0) as screen, pytest.raises(OSError):
            while True:
                output += screen.read(65536)
    return output.decode().replace("\r\n", "\n")


class TestShelf:
    def test_status_is_worst_first_with_bay_count_and_reason(self, shelf):
        result = ctl(shelf)
        assert result.rows[1] == f"{HOST} has 7 disks: 1 critical, 3 warning, 3 fine".split()
        assert [row[:4] for row in result.rows[4:7]] == [
            ["critical", "sdc", "2", "SIM2BADHEAD"], ["warning", "sdd", "3", "SIM3SCRATCH"],
            ["warning", "sdg", "6", "SIM6SATA"]]
        assert row_of(result, "sdb")[5:] == ["md0", "60", "0", "0", "0", "watch", "many",
                                             "defects"]
        assert row_of(result, "sdf")[-1] == "asleep"
        assert "head 2 failing" in result.stdout and "Replace the disk now." in result.stdout

    def test_the_verdict_comes_first_and_names_the_host(self, shelf):
        subject = f"CRITICAL {HOST} slot 2: head 2 failing, replace now"
        lines = ctl(shelf, "show", "sdc").stdout.splitlines()
        assert lines[1] == subject and "serial SIM2BADHEAD" in lines[2]
        assert lines[3].startswith("  Replace the disk now.")
        assert "damaged spots" in lines[4] and "on head 2" in lines[4]
        assert subject in ctl(shelf).stdout.splitlines()
        check = ctl(shelf, "check", status=2).stdout
        assert f"{HOST} has 7 disks" in check and "slot 2): head 2 failing, replace now" in check
        assert ctl_json(shelf, "check", status=2)["host"] == HOST
        for words in "events", "events sdc", "defects sdc", "unack sda":
            assert f" on {HOST}" in ctl(shelf, *words.split()).stdout.splitlines()[1]

    def test_a_sata_disk_shows_its_pending_blocks_and_what_it_cannot_tell(self, shelf):
        result = ctl(shelf, "show", "sdg")
        assert "16 reallocated sectors; 8 new" in result.stdout
        assert "This disk cannot name a head" in result.stdout
        (strip,) = [row[1:] for row in result.rows if row[:1] == ["pending"]]
        assert len(strip) == 32 and strip[26] == "1"
        assert sum(int(cell) for cell in strip if cell != ".") == 6
        blocks = ctl_csv(shelf, "defects", "sdg", "--pending")
        assert [row["block"] for row in blocks if row["baseline"] == "true"] == ["3410022016"]
        assert len({row["first_seen"] for row in blocks}) == 3
        assert "keeps no list of grown defects" in ctl(shelf, "defects", "sdg", status=1).stderr

    def test_rows_are_aligned(self, shelf):
        titles, *rows = ctl(shelf).stdout.splitlines()[3:10]
        assert {row.index("SIM") for row in rows} == {titles.index("SERIAL")}
        end = titles.index("DEFECTS") + len("DEFECTS")
        assert all(re.match(r"\d ", row[end - 1:]) for row in rows)

    @pytest.mark.parametrize("columns", [80, 120])
    @pytest.mark.parametrize("words", ["status", "show sdc", "show sdg", "events", "defects sdd"])
    def test_output_fits_the_terminal(self, shelf, words, columns):
        lines = on_terminal(shelf, *words.split(), columns=columns, NO_COLOR="1").splitlines()
        assert len(lines) > 10 and max(map(len, lines)) <= columns
        assert all(line == line.rstrip() for line in lines)

    def test_colour_is_for_terminals_alone(self, shelf):
        assert "\x1b[1;31mcritical\x1b[0m" in on_terminal(shelf)
        assert "\x1b" not in on_terminal(shelf, NO_COLOR="1")
        assert "\x1b" not in on_terminal(shelf, TERM="dumb")
        assert "\x1b" not in on_terminal(shelf, "check") + on_terminal(shelf, "--json")
        assert "\x1b" not in ctl(shelf, TERM="xterm").stdout

    @pytest.mark.parametrize("words, status", [
        ("status", 0), ("show sda", 0), ("defects sdb", 0), ("events", 0), ("check", 2),
        ("ack sda", 0), ("poll sda", 0), ("test-alert", 1)])
    def test_simulated_disks_are_marked(self, shelf, words, status):
        assert "[simulated]" in ctl(shelf, *words.split(), status=status).rows[0]
        assert ctl_json(shelf, *words.split(), status=status)["simulated"] is True

    def test_status_leaves_the_rows_in_sight_on_a_small_screen(self, shelf):
        output = on_terminal(shelf, rows=24)
        assert output.count("\n") < 24 and "Replace the disk now." in output
        assert output.endswith("For advice on 3 more, run `defectctl show DISK`.\n")

    def test_the_mark_does_not_scroll_away(self, shelf):
        assert "[simulated]" in on_terminal(shelf, "show", "sdc", rows=24).splitlines()[-1]

    def test_a_disk_has_many_names(self, shelf):
        wanted = shelf.metrics().id("sdb")
        for name in "sdb", "SDB", "/dev/sdb", "/DEV/SDB", "sim1steady", wanted, wanted.upper():
            assert ctl_json(shelf, "show", name)["id"] == wanted
        assert {"sdb", "SIM1STEADY", wanted} <= set(ctl(shelf, "names").stdout.split())

    @pytest.mark.parametrize("name", ["sdz", "", "../..", "x" * 5000, "\x1b[2J"])
    def test_an_unknown_name_lists_the_disks(self, shelf, name):
        result = ctl(shelf, "show", name, status=1)
        assert all(disk["id"] in result.stderr for disk in shelf.api()["disks"])
        assert "no simulated disk has" in result.stderr and "\x1b" not in result.stderr

    def test_events_of_all_disks_are_merged_in_time(self, shelf):
        events = ctl_json(shelf, "events")["events"]
        assert [event["time"] for event in events] == sorted(event["time"] for event in events)
        assert len({event["disk"] for event in events}) == 7
        assert [row["event"] for row in ctl_csv(shelf, "events", "sdb")] == [
            "baseline", "alert", "verdict", "alert", "verdict"]
        assert "baseline taken: 60 grown defects" in ctl(shelf, "events", "sdb").stdout

    def test_events_repeat_neither_alerts_nor_advice(self, shelf):
        brief, whole = (ctl(shelf, "events", "sdb", *flags).stdout for flags in ([], ["--all"]))
        assert "verdict   warning: many defects, watch it\n" in brief
        assert (brief.count("(limit 40)"), brief.count("Have a spare ready.")) == (2, 0)
        assert (whole.count("(limit 40)"), whole.count("Have a spare ready.")) == (4, 4)
        assert "Have a spare ready." in ctl_csv(shelf, "events", "sdb")[-1]["text"]

    @pytest.mark.parametrize("words, complaint", [
        ("stats", "did you mean status?"), ("sdc", "defectctl show sdc"),
        ("show", "show needs a disk"), ("show sda sdb", "unexpected argument 'sdb'"),
        ("test-alert sda", "unexpected argument"), ("--frob", "unknown option --frob"),
        ("-xy", "unknown option -xy"), ("--timeout", "needs a value"),
        ("--timeout=soon", "not 'soon'"), ("--timeout=0", "not '0'"),
        ("status --csv", "status does not take --csv"),
        ("events --pending", "does not take --pending"),
        ("events --csv --json", "cannot be combined"), ("--demo", "cannot be combined"),
        ("defects sda --pending --factory", "give only one of"),
        ("show sda --all", "does not take --all")])
    def test_misuse_is_explained(self, shelf, words, complaint):
        assert complaint in ctl(shelf, *words.split(), status=2).stderr

    def test_misuse_of_check_is_unknown_not_critical(self, shelf):
        for words in ["--frob", "check"], ["check", "sdz"], ["check", "--csv"]:
            assert ctl(shelf, *words, status=3).stdout.startswith("DEFECTD UNKNOWN - ")

    def test_a_full_disk_is_not_success(self, shelf):
        with open("/dev/full", "w") as full:
            result = subprocess.run([BUILD / "defectctl", "--runtime-dir", shelf.runtime, "defects",
                                     "sdb", "--csv"], stdout=full, stderr=subprocess.PIPE)
        assert result.returncode == 1 and b"No space left" in result.stderr


def test_show_puts_defects_on_their_head_and_band(sandbox):
    daemon = start(sandbox, """
        history 3d
        disk sda
          heads 4
          defect 10/0/1
          pending 5/1/9
          at 36h scratch 200000/3/7 12
    """, config="[daemon]\nfactory_list = no")
    rows = ctl(daemon, "show", "sda").rows
    details = ctl_json(daemon, "show", "sda")
    band = 200000 // details["band_width"]
    marks = {int(row[1]): {i: mark for i, mark in enumerate(row[2:]) if mark != "."}
             for row in rows if row[:1] == ["head"]}
    assert marks == {0: {0: "1"}, 1: {}, 2: {}, 3: {band: "*"}}
    assert ["1", "0", "0", "0", "0", "1"] in rows
    assert next(row for row in rows if row[:2] == ["3", "12"])[3:] == ["+12", "+12", "0", "#" * 12]
    assert next(row for row in rows if row[:1] == ["200000-200011"])[-2:] == ["head", "3"]
    assert [head["defects"] for head in details["by_head"]] == [1, 0, 0, 12]
    assert "factory defects of sda" in ctl(daemon, "defects", "sda", "--factory", status=1).stderr


def test_the_three_lists(sandbox):
    daemon = start(sandbox, """
        disk sda
          defect 7/1/3 9/2/track
          factory 100/0/5
          pending 0/1/2
        disk sdb
          formats long-block
          defect 123456
    """)
    grown = ctl_csv(daemon, "defects", "sda")
    assert [(row["cylinder"], row["head"], row["offset"]) for row in grown] == [
        ("7", "1", "3"), ("9", "2", "")]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}Z", grown[0]["first_seen"])
    assert grown[0]["simulated"] == "true"
    assert ctl(daemon, "defects", "sda", "--factory").rows[-1] == ["100/0/5"]
    assert ctl(daemon, "defects", "sda", "--pending").rows[-1][:2] == ["0/1/2", "1702"]
    assert ctl_csv(daemon, "defects", "sda", "--pending")[0]["block"] == "1702"
    assert ctl(daemon, "defects", "sdb").rows[-1][0] == "123456"
    assert "There is no map" in ctl(daemon, "show", "sdb").stdout


def test_a_long_list_is_walked_whole_and_shown_short(sandbox):
    daemon = start(sandbox, "disk sda\n grow 100000")
    listed = ctl_json(daemon, "defects", "sda")["defects"]
    assert len(listed) == len({defect["address"] for defect in listed}) == 100000
    assert len(ctl(daemon, "show", "sda").rows) < 50


def test_unknown_is_never_zero(sandbox):
    daemon = start(sandbox, """
        disk asleep
          power standby
        disk broken
          fault medium-error
        disk sata
          commands none
        disk flash
          ssd
          vendor-length 96
    """)
    status = ctl(daemon)
    for node, word in ("asleep", "unread"), ("broken", "unreadable"), ("flash", "fine"):
        assert row_of(status, node)[0] == word
    for node in "asleep", "broken", "sata", "flash":
        assert re.search(rf" {node} .* - +- +- +-( |$)", status.stdout, re.M)
        assert re.search(r"Grown defects +unknown", ctl(daemon, "show", node).stdout)
        for output in [], ["--csv"], ["--json"]:
            result = ctl(daemon, "defects", node, *output, status=1)
            assert "are unknown" in result.stderr and result.stdout == ""
    assert "_defects=" not in ctl(daemon, "check", status=1).stdout


def test_disks_behind_a_volume_are_never_taken_for_fine(sandbox):
    daemon = start(sandbox, "disk sda\ndisk sdb\nvolume hiding\ndisk sdc\nvolume hiding\n"
                            "disk sdd\nvolume on\ndisk sde\nspare on")
    hiding = {disk["device"]: disk for disk in daemon.api()["disks"] if disk["hides_disks"]}
    remedy = hiding["sdb"]["advice"]
    assert hiding.keys() == {"sdb", "sdc"} and daemon.metrics().get("volume_hides_disks", "sdb")
    status = ctl(daemon, COLUMNS="500")
    assert status.stdout.count(f"Disks behind sdb are not watched. {remedy}") == 1
    assert "behind sdc" not in status.stdout and row_of(status, "sde")[0] == "unread"
    assert remedy in ctl(daemon, "show", "sdc", COLUMNS="500").stdout
    assert "Disks behind 2 RAID volumes are not watched" in ctl(daemon, "check").stdout
    page = daemon.get("/")
    assert "No disk needs attention" not in page and page.count(remedy) == 1


def test_enclosures_are_shown_when_slots_could_be_confused(sandbox):
    daemon = start(sandbox, "disks 2\n enclosure shelf{n}\n slot 4")
    assert row_of(ctl(daemon, COLUMNS="80"), "sim2")[2:4] == ["shelf2", "4"]


class TestTwoShelves:
    @pytest.fixture
    def daemon(self, sandbox):
        return start(sandbox, TWO_SHELVES)

    def test_80_columns_keep_the_whole_bay_the_action_and_the_head(self, daemon):
        lines = on_terminal(daemon, rows=24, NO_COLOR="1").splitlines()
        assert re.fullmatch(r'critical +sdx +0x5000000000000a3f +20 "Slot 21" +replace +'
                            r"head 2 failing, \.\.\.", lines[4])
        assert max(map(len, lines)) <= 80 and len(lines) < 24
        words = " ".join(lines).split()
        assert 'enclosure 0x5000000000000a3f slot 20 "Slot 21":' in " ".join(words)

    def test_fine_disks_are_folded_only_where_they_would_not_fit(self, daemon):
        def fine_rows(output):
            return len(re.findall(r"^fine ", output, re.M))

        folded = on_terminal(daemon, rows=24, NO_COLOR="1")
        assert fine_rows(folded) == 0 and "To list the 25 fine disks" in folded
        assert fine_rows(on_terminal(daemon, "--all", rows=24, NO_COLOR="1")) == 25
        assert fine_rows(on_terminal(daemon, rows=60, NO_COLOR="1")) == 25
        assert fine_rows(ctl(daemon, COLUMNS="80").stdout) == 25

    def test_a_slot_that_two_shelves_have_needs_its_enclosure(self, daemon):
        for name in "20", "slot20":
            complaint = ctl(daemon, "ack", name, status=1).stderr
            assert re.findall(r"  (\w+) \(", complaint) == ["sdx", "sdy"]
        for name in ("0x5000000000000A3F/20", "Slot 21", "21",
                     'enclosure 0x5000000000000a3f slot 20 "Slot 21"'):
            assert named(daemon, name) == "sdx"
        assert complete(daemon, "show", "0x5000000000000b3f/20") == ["0x5000000000000b3f/20"]
        assert complete(daemon, "show", "slot") == []


def named(daemon, *words):
    """The node of the disk that the words mean."""
    nodes = {disk["id"]: disk["device"] for disk in daemon.api()["disks"]}
    return nodes[ctl_json(daemon, "defects", *words)["disk"]]


def test_a_disk_can_be_named_by_its_bay(sandbox):
    daemon = start(sandbox, """
        history 3d
        disk first
          slot 0
          bay-name "Slot 01"
        disk second
          slot 1
          bay-name "Slot 02"
        disk seven
          slot 7
        disk numbered
          serial 7
        disk old
          slot 4
          at 1d unplug
        disk new
          slot 4
          unplug
          at 2d plug
        disk gone
          slot 5
          at 1d unplug
    """)
    meanings = {"0": "first", "slot0": "first", "SLOT1": "second", "Slot 02": "second",
                "7": "numbered", "slot7": "seven", "4": "new", "5": "gone"}
    assert {name: named(daemon, name) for name in meanings} == meanings
    assert named(daemon, "slot", "7") == "seven"
    # The kernel's slot 1 is not the bay that has a 1 printed on it.
    for name in "1", "slot 1":
        assert "any of these 2" in ctl(daemon, "locate", name, status=1).stderr
    for name in "slot", "slot9", "/":
        assert "no simulated disk has" in ctl(daemon, "show", name, status=1).stderr
    assert sorted(complete(daemon, "show", "slot")) == ["slot0", "slot1", "slot4", "slot5", "slot7"]


def test_a_command_is_never_split_at_any_width(sandbox):
    daemon = start(sandbox, REPAIRS)
    assert f"`{SCRUB}`" in daemon.api()["disks"][0]["advice"]
    for columns in range(30, 130, 3):
        output = ctl(daemon, "events", "--all", COLUMNS=str(columns)).stdout
        assert output.count(f"`{SCRUB}`") == output.count("`zpool status`") == 2, columns
        assert columns < 80 or max(map(len, output.splitlines())) <= columns


def test_an_ambiguous_name_lists_its_candidates(sandbox):
    daemon = start(sandbox, "disks 2\n serial TWIN\ndisk other")
    complaint = ctl(daemon, "ack", "twin", status=1).stderr
    assert "any of these 2" in complaint and "other" not in complaint
    assert all(daemon.metrics().id(node) in complaint for node in ("sim1", "sim2"))


class TestHostileText:
    @pytest.fixture
    def daemon(self, sandbox):
        return start(sandbox, HOSTILE)

    @pytest.mark.parametrize("words", ["status", "show sda", "defects sda", "events", "names"])
    def test_terminal(self, daemon, words):
        output = on_terminal(daemon, *words.split(), columns=400, NO_COLOR="1")
        assert HOSTILE_SERIAL in output and re.fullmatch(r"[ -~\n]*", output)

    def test_json(self, daemon):
        disk = ctl_json(daemon, "show", "sda")
        assert (disk["model"], disk["serial"]) == (HOSTILE_MODEL, HOSTILE_SERIAL)
        assert ctl(daemon, "show", "--", HOSTILE_SERIAL).stdout

    @pytest.mark.parametrize("command", ["defects", "events"])
    def test_csv(self, daemon, command):
        rows = ctl_csv(daemon, command, "sda")
        assert {(row["model"], row["serial"]) for row in rows} == {
            ("'" + HOSTILE_MODEL, "'" + HOSTILE_SERIAL)}
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())

    def test_check(self, daemon):
        text, performance = ctl(daemon, "check", status=1).stdout.split("|")
        assert HOSTILE_SERIAL.replace("|", r"\x7c") in text
        assert re.fullmatch(PERFORMANCE, performance)

    def test_completion(self, daemon, tmp_path):
        offered = complete(daemon, "show", "", cwd=tmp_path)
        typed = subprocess.run(["bash", "-c", "printf '%s\\n' " + " ".join(offered)], cwd=tmp_path,
                               capture_output=True, text=True).stdout
        assert HOSTILE_SERIAL in typed.splitlines() and not list(tmp_path.iterdir())


def complete(daemon, *words, cwd=None):
    script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _defectctl "$1"; '
              'printf "%s\\n" "${COMPREPLY[@]}"')
    return subprocess.run(
        ["bash", "-c", script, SOURCE / "defectctl/completion/defectctl", BUILD / "defectctl",
         "--runtime-dir", "=", daemon.runtime, "--timeout", str(PATIENCE), *words],
        cwd=cwd, capture_output=True, text=True, check=True).stdout.strip().splitlines()


def test_completion_offers_commands_options_and_disks(shelf):
    usage = ctl(shelf, "--help").stdout
    assert complete(shelf, "") == re.findall(r"^  ([a-z][a-z-]+)", usage, re.M)
    options = complete(shelf, "defects", "--") + complete(shelf, "events", "--")
    assert set(options) == set(re.findall(r"^  (--\S+)", usage, re.M))
    assert complete(shelf, "show", "slot2") == ["slot2"]
    assert complete(shelf, "show", "sim2") == ["SIM2BADHEAD"]
    assert complete(shelf, "show", "sda", "") == []


@pytest.mark.parametrize("scenario, status, words", [
    ("disk a\n grow 3", 0, "1 disk: 1 fine"),
    ("disk a\n grow 40", 1, "warning: 40 grown defects"),
    ("disk a\n grow 200\ndisk b\n fault medium-error", 2, "1 critical, 1 unreadable"),
    ("disk a\ndisk b\n fault medium-error", 1, "unreadable"),
    ("disk a\ndisk b\n fault denied", 1, "unreadable"),
    ("disk a\ndisk b\n fault timeout", 1, "unreadable"),
    ("disk a\ndisk b\n fault becoming-ready", 3, "never read"),
    ("disk a\ndisk b\n power standby", 3, "never read"),
    ("history 60d\ndisk a\ndisk b\n at 31d unplug", 1, "the disk is gone"),
    ("history 60d\ndisk a\n at 31d power standby", 0, "1 fine"),
    ("history 60d\ndisk a\n grow 40\n at 31d power standby", 1, "40 grown defects"),
    ("disk a\ndisk b\n commands none", 0, "1 fine, 1 with no list"),
    ("disk a\ndisk b\n wwn none\n serial \"\"", 0, "1 more cannot be watched"),
    ("disk b\n commands none", 3, "No defect list is being watched"),
    ("disk a\n unplug", 3, "0 disks"),
])
def test_check(sandbox, scenario, status, words):
    daemon = start(sandbox, scenario)
    name = ["OK", "WARNING", "CRITICAL", "UNKNOWN"][status]
    text, performance = ctl(daemon, "check", status=status).stdout.split("|")
    assert text.startswith(f"DEFECTD {name} - ") and words in text and "\n" not in text
    assert re.fullmatch(PERFORMANCE, performance)
    assert ctl_json(daemon, "check", status=status)["status"] == name


def test_check_of_one_disk(shelf):
    figures = ctl_json(shelf, "check", "sdb", status=1)["performance"]
    assert figures["disks"] == 1 and figures[shelf.metrics().id("sdb") + "_defects"] == 60
    ctl(shelf, "check", "sda", status=0)


def test_check_warns_of_a_stale_disk(sandbox):
    daemon = sandbox.start("history 3h\ndisk a\n at 1h fault becoming-ready", "--interval", "1m")
    wait_for(lambda: daemon.api()["disks"][0]["stale"])
    assert "stale: last read" in ctl(daemon, "check", status=1).stdout


def test_a_hung_disk_is_never_ok_and_poll_does_not_wait_for_it(sandbox):
    daemon = sandbox.start("disk a\n hang", config="[daemon]\nstuck_after = 1h")
    assert "not been polled yet" in ctl(daemon, "check", status=3).stdout
    assert "has not ended" in ctl(daemon, "poll", "--timeout=2s", status=1).stderr
    daemon.kill()
    daemon = start(sandbox, "disk a\n hang", config="[daemon]\nstuck_after = 100ms")
    assert "unanswered" in ctl(daemon, "check", status=1).stdout
    assert "has not ended" in ctl(daemon, "poll", "--timeout=1h", status=1).stderr


def test_unsaved_state_is_never_ok(sandbox):
    daemon = start(sandbox, "disk a\n grow 40")
    (sandbox.state / ".saving").mkdir()
    assert "a restart would undo this" in ctl(daemon, "ack", "a", status=1).stderr
    assert "cannot be saved" in ctl(daemon, "check", status=1).stdout


def test_ack_lasts_across_a_restart_until_things_get_worse(sandbox):
    daemon = start(sandbox, "disk a\n grow 40")
    assert "1 alert acknowledged" in ctl(daemon, "ack", "a").stdout
    assert "no alert to acknowledge" in ctl(daemon, "ack", "a").stdout
    daemon.kill()
    daemon = start(sandbox, "disk a\n grow 40")
    assert "1 acked" in ctl(daemon, "check").stdout
    daemon.kill()
    assert "41 grown" in ctl(start(sandbox, "disk a\n grow 41"), "check", status=1).stdout


def test_poll_shows_what_it_found(sandbox):
    daemon = start(sandbox, """
        disk a
          grow 2
          fault medium-error count=1
        disk b
          power standby
          log {log}
    """)
    polls = {disk["device"]: disk["polls"] for disk in daemon.api()["disks"]}
    result = ctl(daemon, "poll")
    assert row_of(result, "a")[0] == "fine" and row_of(result, "a")[5] == "2"
    assert "b is asleep, and was not woken" in result.stderr
    assert "woke" not in {command[-1] for command in sandbox.commands()}
    assert [disk["device"] for disk in ctl_json(daemon, "poll", "a")["disks"]] == ["a"]
    assert {disk["device"]: disk["polls"] for disk in daemon.api()["disks"]} == {
        "a": polls["a"] + 2, "b": polls["b"] + 1}


def test_poll_fails_for_a_disk_that_cannot_be_read(sandbox):
    daemon = start(sandbox, "disk a\n fault medium-error")
    assert "a could not be read (error)" in ctl(daemon, "poll", status=1).stderr


def test_forget_archives_a_missing_disk_alone(sandbox):
    daemon = start(sandbox, "history 60d\ndisk a\ndisk b\n grow 3\n at 31d unplug")
    gone = daemon.metrics().id("b")
    assert f"defectctl forget {gone}" in ctl(daemon).stdout
    assert "still attached" in ctl(daemon, "forget", "a", status=1).stderr
    with open(ctl_json(daemon, "forget", "b")["archived"]) as archived:
        assert gone in archived.read()
    assert "1 disk: 1 fine" in ctl(daemon, "check").stdout
