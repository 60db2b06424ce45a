"""Settings and flags as people type them."""
import re
import signal
import subprocess

import pytest

from harness import BUILD, SOURCE, fetch, free_port, wait_for

CLEAN = """[daemon]
interval = 90m
exclude = /dev/sdz ST9*
listen = 127.0.0.1:9000

[alerts]
total_warning = 50

[disk naa.5000c50000000001]
total_warning = 120
"""


def defectd(*flags):
    return subprocess.run([BUILD / "defectd", *flags], capture_output=True, text=True, timeout=60)


def check(sandbox, text):
    sandbox.config.write_bytes(text if isinstance(text, bytes) else text.encode())
    return defectd("--check-config", "--config", sandbox.config)


SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16BE without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CR alone": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "Latin-1 comment": ("# Geh\xe4use\n" + CLEAN).encode("latin-1"),
    "letter case": CLEAN.replace("daemon", "Daemon").replace("total_warning", "Total-Warning"),
    "indentation": CLEAN.replace("\n", "\n \t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "quotes": CLEAN.replace("90m", '"90m"').replace("ST9*", "'ST9*'").replace(" 50", ' "50"'),
    "curly quotes": CLEAN.replace("90m", "\u201c90m\u201d"),
    "comments": CLEAN.replace("90m", "90m ; it's slow").replace(" 50", " 50 # more"),
    "colons": CLEAN.replace(" = ", ": "),
    "commas": CLEAN.replace("sdz ", "sdz, "),
    "two lines of a list": CLEAN.replace("sdz ", "sdz\nexclude = "),
    "90min": CLEAN.replace("90m", "90min"),
    "1h 30m": CLEAN.replace("90m", "1h 30m"),
    "a long comment": "# " + "x" * 100000 + "\n" + CLEAN,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_clean_result(sandbox, spelling):
    clean = check(sandbox, CLEAN).stdout
    assert "interval = 90m\n" in clean and "exclude = /dev/sdz ST9*\n" in clean
    assert check(sandbox, SPELLINGS[spelling]).stdout == clean


def test_long_lines_and_long_section_names_stay_whole(sandbox):
    serials, name = " ".join(f"SERIAL{number}" for number in range(1000)), "t10." + "x" * 100
    printed = check(sandbox, f"[daemon]\nexclude = {serials}\n[disk {name}]\nhead_odds = 7").stdout
    assert f"exclude = {serials}\n" in printed and f"[disk {name}]\nhead_odds = 7\n" in printed


@pytest.mark.parametrize("text, message", [
    ("[daemon]\nintervall = 5m", ":2: unknown setting 'intervall'; did you mean 'interval'?"),
    ("[alerts]\ntotal_warn = 5", ":2: unknown setting 'total_warn'; did you mean 'total_warning'?"),
    ("[daemon]\n\nzebra = 5", ":3: unknown setting 'zebra'; see"),
    ("[daemon]\n= 5", ":2: unknown setting ''; see"),
    ("interval = 5m", ":1: 'interval' belongs under [daemon]"),
    ("[disk x]\ninterval = 5m", ":2: 'interval' belongs under [daemon]"),
    ("[deamon]", ":1: unknown section [deamon]"),
    ("[daemon", ":1: a section header must end in ]"),
    ("[disk]", ":1: [disk] needs one id"),
    ("[daemon]\ninterval 5m", ":2: 'interval 5m' is not of the form NAME = VALUE"),
    ("[daemon]\ninterval = 15", ":2: interval: '15' is not a duration with a unit"),
    ("[daemon]\ninterval = 0", ":2: interval: '0' is not between"),
    ("[daemon]\nlisten = :70000", ":2: listen: port 70000 is above 65535"),
    ("[daemon]\nlisten = ::1:80", ":2: listen: '::1:80' is not an address"),
    ("[daemon]\nmegaraid = maybe", ":2: megaraid: 'maybe' is neither yes nor no"),
    ("[daemon]\nexclude = 'ST9", ":2: exclude: a quote is not closed"),
    ("[daemon]\nexclude = '/dev/sdz ST9*'", ":2: exclude: '/dev/sdz ST9*' is read as one name"),
    ("[daemon]\nexclude = sda; sdb", ":2: the line has a ';' with no space before it"),
    ("[alerts]\ntotal_warning = 1,000", ":2: total_warning: '1,000' is not a whole number"),
    ("[alerts]\ntotal_warning = -1", ":2: total_warning: '-1' is not a whole number"),
    ("[alerts]\ntotal_warning = 99999999999", ":2: total_warning: '99999999999' is too large"),
    ("[alerts]\ncommand = mail root", ":2: command: 'mail' is not an absolute path"),
    ("[alerts]\ncommand_events = alarm", ":2: command_events: 'alarm' is not an event"),
    ("[http]\ntls_key =", ":2: tls_key: the value is empty"),
    ("[daemon]\n\x1b[2J = 1", r":2: unknown setting '\x1b[2j'"),
    ("[daemon]\n\0", ": holds NUL bytes"),
    pytest.param("[daemon]\nexclude = " + "x" * 70000, ":2: the line is longer than", id="line"),
    pytest.param("#" * 2000000, ": larger than the limit of 1024 KiB", id="size"),
])
def test_a_wrong_setting_gives_file_line_and_cause(sandbox, text, message):
    result = check(sandbox, text)
    assert result.returncode == 1 and result.stdout == ""
    assert result.stderr.startswith(f"{sandbox.config}{message}")


def test_drop_ins_follow_in_order_of_name(sandbox):
    (sandbox.path / "defectd.conf.d").mkdir()
    sandbox.write("defectd.conf.d/20-b.conf", "[daemon]\ninterval = 2h")
    sandbox.write("defectd.conf.d/10-a.conf", "[daemon]\ninterval = 1h\nexclude =")
    sandbox.write("defectd.conf.d/30-c.conf.dpkg-old", "rubbish")
    printed = check(sandbox, CLEAN).stdout
    assert "interval = 2h\n" in printed and "exclude =\n" in printed


def test_the_shipped_file_shows_every_setting_with_its_default(sandbox, monkeypatch):
    monkeypatch.delenv("DEFECTD_SMARTD_LOGS")
    shipped = (SOURCE / "conf/defectd.conf").read_text()
    defaults = check(sandbox, shipped).stdout
    assert defaults == check(sandbox, "").stdout
    for line in re.findall(r"(?m)^#?(\w+ =.*)", defaults):
        assert f"\n#{line}" in shipped


@pytest.mark.parametrize("flags, status, message", [
    (["--nonsense"], 2, "unrecognized option"),
    (["extra"], 2, "unexpected argument: extra"),
    (["--demo", "--replay", "x"], 2, "cannot be combined"),
    (["--demo", "--interval", "soon"], 1, "on the command line: interval: 'soon'"),
    (["--config", "/nonexistent"], 1, "/nonexistent: No such file or directory"),
    (["--config", "/dev/zero"], 1, "/dev/zero: not a regular file"),
    (["--demo=/nonexistent"], 1, "/nonexistent: No such file or directory"),
])
def test_a_wrong_flag_is_named(flags, status, message):
    result = defectd(*flags)
    assert result.returncode == status and message in result.stderr


SHELF = "disk sda\nserial AAA\nmodel ST900\ndisk sdb\nserial BBB\nwwn 5000c50000000001\ndisk sdc"


@pytest.mark.parametrize("setting, watched", [
    ("exclude = /dev/sdc st9*", {"sdb"}), ("exclude = naa.5000C5*", {"sda", "sdc"}),
    ("include = aaa sdb", {"sda", "sdb"}), ("include = sd?\nexclude = BBB", {"sda", "sdc"})])
def test_include_and_exclude(sandbox, setting, watched):
    scenario = SHELF.replace("\n", "\nlog {log}\n") + "\nlog {log}"
    metrics = sandbox.once(scenario, config=f"[daemon]\n{setting}").metrics
    assert {info["device"] for info in metrics.disks} == watched
    assert {command[1] for command in sandbox.commands()} == watched
    assert len(sandbox.states()) == len(watched)


def test_a_name_that_matches_no_disk_is_told_once(sandbox):
    log = sandbox.once("history 1h\nat 1m host reload\n" + SHELF,
                       config="[daemon]\nexclude = 'sda sdb' sdc\n[disk AAB]").log
    assert re.findall("'(.*)' in the settings matches no disk", log) == ["sda sdb", "AAB"]


def test_reload_applies_good_settings_and_keeps_the_old_on_bad_ones(sandbox):
    daemon = sandbox.start("disk sda\ngrow 5\ndisk sdb", "--interval", "1h")
    daemon.wait_for_metrics(lambda metrics: metrics.get("disks", state="ok") == 2)

    def reload(text):
        sandbox.write("defectd.conf", text)
        daemon.process.send_signal(signal.SIGHUP)

    reload("[alerts]\ntotal_warning = 5\n[daemon]\nexclude = sdb\nmegaraid = yes")
    metrics = daemon.wait_for_metrics(lambda metrics: metrics.alerts() == {"total": "warning"})
    assert len(metrics.disks) == 1
    assert "it takes a restart to change megaraid" in daemon.log

    reload("[alerts]\ntotal_warning = 50\nnonsense = 1")
    daemon.wait_for_log(f"the old settings stay: {sandbox.config}:3: unknown setting")
    assert len(daemon.metrics().disks) == 1

    reload("")
    daemon.wait_for_metrics(lambda metrics: len(metrics.disks) == 2 and not metrics.alerts())
    assert daemon.log.count("baseline taken") == 2


def test_sigusr1_polls_now(sandbox):
    daemon = sandbox.start("disk sda", "--interval", "30d")
    wait_for(lambda: daemon.api()["disks"][0]["polls"] == 1)
    daemon.process.send_signal(signal.SIGUSR1)
    wait_for(lambda: daemon.api()["disks"][0]["polls"] == 2)


def test_polls_are_spread_over_the_interval(sandbox):
    daemon = sandbox.start("disks 100\nlog {log}", "--interval", "3s")
    wait_for(lambda: all(disk["polls"] >= 3 for disk in daemon.api()["disks"]))
    seconds = {}
    for when, disk, _, command, *_ in sandbox.commands():
        if command.startswith("03"):
            seconds.setdefault(disk, []).append(when)
    third = [times[2] % 3 for times in seconds.values()]
    assert len(set(third)) == 3 and max(map(third.count, third)) < 70


def test_a_demo_stays_on_loopback_whatever_the_file_says(sandbox):
    port = free_port()
    arguments = sandbox.arguments("", f"[daemon]\nlisten = :{port}")
    assert f"listen = 127.0.0.1:{port}\n" in defectd(*arguments[1:], "--check-config").stdout


def test_the_exporters_name_for_the_listen_flag(sandbox):
    port = free_port()
    sandbox.start("", f"--web.listen-address=127.0.0.1:{port}")
    assert "defectd_build_info" in fetch(f"http://127.0.0.1:{port}/metrics")
