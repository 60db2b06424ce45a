"""Alerts without Prometheus: the alert command, its examples and the textfile collector."""
import json
import re
import signal
import socket
import subprocess
import urllib.error
from pathlib import Path

import pytest

from harness import BUILD, DAY, PATIENCE, SOURCE, Metrics, fetch, free_port, wait_for
from harness.inboxes import Mailbox, Webhook

ALERTING = "disk sda\n serial SER1\n enclosure shelf\n slot 7\n grow 40"
HOSTILE = r'''
    disk sda
      model "=?utf-8?q?=0A?="
      serial "$(touch x);`touch y`\x22'\x0d\x0aBcc: thief@example.org\x0d\x0a.\x0d\x0a\x1b[2J"
      grow 40
'''
HOSTILE_SERIAL = (r'''$(touch x);`touch y`"'\x0d\x0aBcc: thief@example.org'''
                  r"\x0d\x0a.\x0d\x0a\x1b[2J")


def command(sandbox, script, settings=""):
    """Settings that run a script in the sandbox, to which `record` appends a line."""
    path = sandbox.write("command", f'#!/bin/sh\ncd {sandbox.path}\n'
                                    f'record() {{ echo "$*" >>record; }}\n{script}\n')
    path.chmod(0o755)
    return f"[alerts]\ncommand = {path}\n{settings}"


def recorded(sandbox):
    path = sandbox.path / "record"
    return path.read_text().splitlines() if path.exists() else []


def environment_of(sandbox, scenario):
    """The environment that the command gets for the scenario's one alert, without a shell."""
    log = sandbox.once(scenario, config="[alerts]\ncommand = /usr/bin/env").log
    return dict(re.findall(r"^(\w+)=(.*)$", log, re.M))


def is_running(pid):
    try:
        return " Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def send_test_alert(sandbox, *flags):
    return subprocess.run([BUILD / "defectctl", "--runtime-dir", sandbox.runtime, "test-alert",
                           *flags], capture_output=True, text=True, timeout=5 * PATIENCE)


def test_the_environment_is_the_event_and_nothing_else(sandbox):
    found = environment_of(sandbox, ALERTING)
    manual = (SOURCE / "man/defectd.conf.5.in").read_text()
    fields = (SOURCE / "docs/reference/journal.md").read_text()
    assert all(re.search(rf"Ev {name}\s", manual) or f"`{name}`" in fields for name in found)
    assert re.fullmatch(r"\[simulated\] sda \(.*slot 7\): warning: 40 grown defects.*",
                        found.pop("DEFECTD_MESSAGE"))
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}Z", found.pop("DEFECTD_TIME"))
    assert found.pop("DEFECTD_DISK") == sandbox.states()[0]["id"]
    assert found.pop("DEFECTD_HOST") == socket.gethostname()
    assert "/usr/bin" in found.pop("PATH") and found.pop("DEFECTD_MODEL")
    assert found == {"DEFECTD_" + name: value for name, value in dict(
        EVENT="alert", NUMBER="2", DEVICE="sda", VENDOR="SIMULATE", SERIAL="SER1", SLOT="7",
        ENCLOSURE="shelf", RULE="total", SEVERITY="warning", TOTAL="40", SIMULATED="1").items()}


def test_hostile_text_stays_text(sandbox):
    found = environment_of(sandbox, HOSTILE)
    assert found["DEFECTD_SERIAL"] == HOSTILE_SERIAL and HOSTILE_SERIAL in found["DEFECTD_MESSAGE"]


def test_no_shell_reads_the_command_line(sandbox):
    line = """/usr/bin/printf <%s> "two words" $DEFECTD_SERIAL '; id' * >x"""
    result = sandbox.once(ALERTING, config=f"[alerts]\ncommand = {line}")
    assert "<two words><$DEFECTD_SERIAL><; id><*><>x>" in result.log
    assert "two words" not in result.stdout


def test_it_has_no_privileges_and_inherits_nothing(sandbox):
    log = sandbox.once(ALERTING, config="[alerts]\ncommand = /bin/cat /proc/self/status").log
    status = dict(re.findall(r"^(\w+):\s*(.*?)\s*$", log, re.M))
    assert "0" not in status["Uid"].split() + status["Gid"].split()
    assert {int(status[name], 16) for name in ("CapPrm", "CapEff", "CapAmb", "SigBlk")} == {0}
    assert int(status["SigIgn"], 16) & 0x7fffffff == 0 and status["NoNewPrivs"] == "1"
    daemon = sandbox.start(ALERTING, config="[alerts]\ncommand = /bin/ls -l /proc/self/fd/ "
                                            "/proc/self/cwd")
    assert send_test_alert(sandbox).returncode == 0
    held = dict(re.findall(r"(\w+) -> (\S+)", daemon.log))
    assert held.keys() == {"cwd", "0", "1", "2", "3"}  # the last is the listing's own
    assert (held["cwd"], held["0"]) == ("/", "/dev/null")


def test_events_are_chosen_and_come_in_order_one_at_a_time(sandbox):
    script = 'record start $DEFECTD_EVENT $DEFECTD_NEW $DEFECTD_HEAD; sleep 0.1; record end'
    config = command(sandbox, script, "command_events = growth alert")
    sandbox.once("disk a\n grow 39", config=config)
    assert recorded(sandbox) == []
    sandbox.once("disk a\n grow 39\n grow 2 head=3")
    assert recorded(sandbox) == ["start growth 2 3", "end", "start alert", "end"]
    sandbox.once("disk a\n grow 39\n grow 2 head=3")
    assert len(recorded(sandbox)) == 4


def test_once_waits_for_every_disks_command(sandbox):
    sandbox.once("disks 5\n grow 40", config=command(sandbox, "sleep 0.2; record $DEFECTD_DEVICE"))
    assert sorted(recorded(sandbox)) == [f"sim{number}" for number in range(1, 6)]


def test_nothing_is_run_for_simulated_history(sandbox):
    result = sandbox.once("history 9d\ndisk old\n at 2d grow 300\ndisk new\n at +0s weaken",
                          config=command(sandbox, "record $DEFECTD_DEVICE $DEFECTD_RULE"))
    assert result.metrics.alerts("old") and recorded(sandbox) == ["new pending"]


def test_a_command_that_is_set_later_gets_no_backlog(sandbox):
    sandbox.once(ALERTING)
    sandbox.once(ALERTING, config=command(sandbox, "record ran"))
    assert recorded(sandbox) == []


def test_the_time_limit_kills_the_process_group(sandbox):
    script = "trap '' TERM; sleep 100 & record $$ $!; wait"
    log = sandbox.once(ALERTING, config=command(sandbox, script, "command_timeout = 3s")).log
    assert "the alert command ran past command_timeout and was killed, for event 2 of naa." in log
    wait_for(lambda: not any(map(is_running, recorded(sandbox)[0].split())), "both to end")


@pytest.mark.parametrize("line, failure", [
    ("/bin/sh -c 'exit 7'", "exited with status 7"),
    ("/bin/sh -c 'kill -SEGV $$'", "was killed by signal 11"),
    ("/nonexistent/mailer", "/nonexistent/mailer could not be run: No such file"),
    ("/etc/passwd", "/etc/passwd could not be run: Permission denied")])
def test_a_failure_is_logged_and_holds_nothing_up(sandbox, line, failure):
    log = sandbox.once("disks 2\n grow 40", config=f"[alerts]\ncommand = {line}").log
    assert log.count(f"the alert command {failure}") == 2
    assert log.count("; the next run tries again") == 2
    daemon = sandbox.start("disks 2\n grow 40")
    result = send_test_alert(sandbox)
    assert result.returncode == 1 and f"The alert command {failure}" in result.stdout
    for state in sandbox.states():
        daemon.wait_for_log(f"for event 2 of {state['id']}; next try in")
    assert daemon.log.count(", for a test alert\n") == 1


FAILS_ONCE = "[ -e tried ] || { touch tried; exit 1; }; record $DEFECTD_EVENT $DEFECTD_NUMBER"


def test_a_command_that_fails_once_delivers_the_event_later(sandbox):
    daemon = sandbox.start(ALERTING, config=command(sandbox, FAILS_ONCE))
    wait_for(lambda: recorded(sandbox), "the second try")
    assert re.findall(r"exited with status 1, .*; next try in (\d+) ?s", daemon.log) == ["5"]
    assert send_test_alert(sandbox).returncode == 0  # so the second try has been seen to end
    assert daemon.stop() == 0
    sandbox.once(ALERTING)
    assert recorded(sandbox) == ["alert 2", "test 0"]


def test_the_wait_between_tries_doubles(sandbox):
    daemon = sandbox.start(ALERTING, config=command(sandbox, "exit 1"))
    wait_for(lambda: daemon.log.count("next try in") >= 2, "the second failure")
    assert re.findall(r"next try in (\d+) ?s", daemon.log)[:2] == ["5", "10"]


def test_the_next_run_of_once_delivers_what_failed(sandbox):
    sandbox.once(ALERTING, config=command(sandbox, FAILS_ONCE))
    assert recorded(sandbox) == []
    for _ in range(2):
        sandbox.once(ALERTING)
        assert recorded(sandbox) == ["alert 2"]


def test_a_failing_command_is_given_up_after_a_day(sandbox):
    def run_after(seconds):
        """Simulated history runs no command, so the stored events are made older instead."""
        (path,) = sandbox.state.glob("*.json")
        state = json.loads(path.read_text())
        for event in state["events"]:
            event["time"] -= seconds
        path.write_text(json.dumps(state))
        return sandbox.once(ALERTING).log

    sandbox.once(ALERTING, config=command(sandbox, "record $DEFECTD_NUMBER; exit 1"))
    assert "the next run tries again" in run_after(DAY - 3600)
    assert "giving up after a day of retries" in run_after(3600)
    assert "the alert command" not in run_after(0)
    assert recorded(sandbox) == ["2"] * 3


def test_the_alert_gets_out_while_saves_hang(sandbox):
    sandbox.once("disk sda\n grow 5")
    frozen = sandbox.write("frozen", "")
    daemon = sandbox.start(
        "disk sda\n grow 5\n grow 3\n weaken\n at +7s exception 5d/64", "--interval", "100ms",
        config=command(sandbox, "record $DEFECTD_RULE", "command_events = alert"),
        env={"LD_PRELOAD": str(BUILD / "tests/harness/fail_saves.so"),
             "FAIL_SAVES": "hang 1 1000000", "FAIL_SAVES_WHILE": str(frozen)})
    daemon.wait_for_log("fault at")
    wait_for(lambda: {"pending", "drive"} <= set(recorded(sandbox)), "the alert command")
    daemon.wait_for_log("predicts its own failure")
    polls = daemon.api()["disks"][0]["polls"]
    wait_for(lambda: daemon.api()["disks"][0]["polls"] > polls + 3, "more polls")
    metrics = daemon.metrics()
    assert metrics.get("grown_defects", "sda") == 8 and metrics.alerts()["drive"] == "critical"
    assert daemon.api()["disks"][0]["watch_status"] == "unsaved"
    assert sandbox.states()[0]["history"]["count"] == 5 and not sandbox.events("alert")

    frozen.unlink()
    wait_for(lambda: daemon.api()["disks"][0]["watch_status"] == "fine", "the save")
    assert sandbox.states()[0]["history"]["count"] == 8
    assert sorted(event["rule"] for event in sandbox.events("alert")) == sorted(recorded(sandbox))


def test_it_works_when_the_daemon_inherits_an_ignored_sigchld(sandbox):
    sandbox.start(ALERTING, config=command(sandbox, "record $DEFECTD_EVENT"),
                  prefix=["env", "--ignore-signal=CHLD"])
    assert send_test_alert(sandbox, f"--timeout={PATIENCE}").returncode == 0
    wait_for(lambda: sorted(recorded(sandbox)) == ["alert", "test"])


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_an_interrupted_event_is_run_at_the_next_start(sandbox, ending):
    script = "record $DEFECTD_NUMBER $$; until [ -e go ] || [ ! -e command ]; do sleep 0.1; done"
    daemon = sandbox.start(ALERTING, config=command(sandbox, script))
    number, pid = wait_for(lambda: recorded(sandbox))[0].split()
    assert daemon.metrics().alerts()  # a running command holds up no scrape
    daemon.process.send_signal(ending)
    daemon.process.wait(PATIENCE)
    if ending == signal.SIGTERM:
        wait_for(lambda: not is_running(pid), "the command to end with the daemon")
    sandbox.write("go", "")
    for _ in range(2):
        sandbox.once(ALERTING)
        assert [line.split()[0] for line in recorded(sandbox)] == [number, number]


def test_a_test_alert_reports_success_and_a_missing_command(sandbox):
    daemon = sandbox.start("disk a")
    result = send_test_alert(sandbox)
    assert result.returncode == 1 and "no alert command is set" in result.stdout
    assert "this is a test alert" in daemon.log
    sandbox.write("defectd.conf", command(sandbox, "sleep 0.3; record $DEFECTD_EVENT"))
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for_log("settings reloaded")
    result = send_test_alert(sandbox)
    assert result.returncode == 0 and "succeeded" in result.stdout and recorded(sandbox) == ["test"]


def test_a_waiting_test_gets_a_result_of_its_own(sandbox):
    script = "record ran; until [ -e go ] || [ ! -e command ]; do sleep 0.1; done"
    daemon = sandbox.start("disk a", config=command(sandbox, script))
    assert "has not ended within 2 s" in send_test_alert(sandbox, "--timeout=2s").stderr
    before = daemon.control(command="test-alert")["tests_done"]
    sandbox.write("defectd.conf", "")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for_log("settings reloaded")
    sandbox.write("go", "")
    wait_for(lambda: daemon.control(command="test-result")["tests_done"] > before)
    assert "was unset" in daemon.control(command="test-result")["failure"] and before == 1


def test_a_verdict_that_failed_is_dropped_once_a_later_one_is_delivered(sandbox):
    script = '[ $DEFECTD_ACTION = replace ] || [ -e mended ] || exit 1; record $DEFECTD_ACTION'
    config = command(sandbox, script, "command_events = verdict")
    # sdb shows that a verdict which nothing has overtaken is still delivered.
    disks = "disk sdb\n weaken\ndisk sda\n grow 40\n"
    assert sandbox.once(disks, config=config).log.count("the next run tries again") == 2
    sandbox.once(disks + " grow 200")
    assert recorded(sandbox) == ["replace"]
    sandbox.write("mended", "")
    sandbox.once(disks + " grow 200")
    assert recorded(sandbox) == ["replace", "repair"]


@pytest.mark.parametrize("contents, name", [("# the NAS\n\nnas1\n", "nas1"), ("", "3f9c0a1b")])
def test_a_container_names_its_host(sandbox, contents, name):
    compose = (SOURCE / "contrib/container/compose.yaml").read_text()
    target = re.search(r"source: /etc/hostname, target: (/run/[^,]+),", compose)[1]
    container = f"""hostname 3f9c0a1b; mount -t tmpfs tmpfs /run; mkdir {Path(target).parent}
        cp {sandbox.write("hostname", contents)} {target}; exec "$@" """
    config = command(sandbox, "record $DEFECTD_HOST $DEFECTD_SUBJECT", "command_events = verdict")
    result = subprocess.run(["unshare", "--mount", "--uts", "sh", "-ec", container, "sh",
                             *sandbox.arguments(ALERTING, config), "--once"],
                            check=True, capture_output=True, text=True)
    subject = f"WARNING {name} slot 7: many defects, watch it"
    assert recorded(sandbox) == [f"{name} {subject}"]
    assert Metrics(result.stdout).get("disk_verdict_info", subject=subject) == 1


def example(sandbox, name):
    """A copy that defectd can run after it has given up root."""
    script = sandbox.write(name, (SOURCE / "examples" / name).read_text())
    script.chmod(0o755)
    return script


@pytest.fixture
def mailbox(sandbox):
    with Mailbox() as box:
        box.config = (f"[alerts]\ncommand = {example(sandbox, 'mail-alert')} smtp://{box.address} "
                      "defectd@example.org ann@example.org,bob@example.org")
        yield box


def test_a_failure_brings_one_mail_and_the_loss_of_the_disk_another(sandbox, mailbox):
    shipped = (SOURCE / "conf/defectd.conf").read_text()
    events = re.search(r"(?m)^# +command = \S+/mail-alert .*\n# +(command_events = .*)", shipped)[1]
    daemon = sandbox.start("""
        history 2d
        disk sda
          serial FAILING
          slot 1
          used-by md md0 last-copy
          at +1s grow 120 head=3
          at +1s weaken 3 head=3
          at +1s uncorrected-reads 3
          at +1s self-test long failed 1000/3/1
          at +7s unplug
        disk sdb
          slot 2
          used-by md md0 last-copy
    """, "--interval", "1s", config=f"{mailbox.config}\n{events}")
    wait_for(lambda: any("MISSING" in mail.message["Subject"] for mail in mailbox.mails))
    partner = "/" + daemon.metrics().id("sdb")
    polls = daemon.api(partner)["polls"]
    wait_for(lambda: daemon.api(partner)["polls"] > polls + 1, "more polls")
    assert send_test_alert(sandbox).returncode == 0  # so no other mail is on its way
    failure, loss, _ = (mail.message for mail in mailbox.mails)
    host = socket.gethostname()
    assert failure["Subject"] == f"[simulated] CRITICAL {host} slot 1: head 3 failing, replace now"
    assert loss["Subject"] == f"[simulated] MISSING {host} slot 1: disk gone, check it"

    def advice(mail):
        return re.findall(r"(?i)replace the disk|scrub|rewrite|acknowledge|spare ready|test again"
                          r"|check the disk's connection|can be pulled", mail.get_content())

    assert advice(failure) == ["Replace the disk", "can be pulled"]
    assert advice(loss) == ["Check the disk's connection"]
    assert "is used by md0" in failure.get_content() and "was used by md0" in loss.get_content()
    assert re.search(r"`defectctl forget naa\.\w+`", loss.get_content())


def test_mail_says_which_disk_and_why_even_if_refused_at_first(sandbox, mailbox):
    mailbox.refusals = 1
    sandbox.once(ALERTING, config=mailbox.config)
    (mail,) = mailbox.mails
    assert mail.mail_from == "defectd@example.org"
    assert sorted(mail.rcpt_tos) == ["ann@example.org", "bob@example.org"]
    assert re.fullmatch(r"\[simulated\] defectd on \S+: warning total alert, sda, slot 7, "
                        "serial SER1", mail.message["Subject"])
    body = " ".join(mail.message.get_content().split())
    assert "40 grown defects (limit 40)" in body and "defectctl show naa." in body
    assert not mail.message.defects and b"\n" not in mail.content.replace(b"\r\n", b"")


@pytest.mark.parametrize("event, field", [("alert", "SERIAL"), ("verdict", "SUBJECT")])
def test_a_disk_cannot_write_mail_headers(sandbox, mailbox, event, field):
    sandbox.once(HOSTILE, config=f"{mailbox.config}\ncommand_events = {event}")
    # defectd spells out line breaks, but the script does not rely on that.
    subprocess.run(mailbox.config.split()[3:], check=True, env={
        "PATH": "/usr/bin:/bin", "DEFECTD_EVENT": event, "DEFECTD_DISK": "d", "DEFECTD_TIME": "t",
        f"DEFECTD_{field}": "=?utf-8?q?=41?=\r\nBcc: thief@example.org",
        "DEFECTD_MESSAGE": "one\n.\nQUIT\ntwo"})
    for mail in mailbox.mails:
        assert mail.message.keys() == ["From", "To", "Subject", "Date", "Message-ID",
                                       "Auto-Submitted"]
        assert len(mail.rcpt_tos) == 2
    from_daemon, by_hand = (mail.message for mail in mailbox.mails)
    assert HOSTILE_SERIAL in from_daemon["Subject"]
    assert "=41" in by_hand["Subject"] and "two" in by_hand.get_content()


def test_mail_that_is_not_taken_fails_the_test_alert(sandbox, mailbox):
    daemon = sandbox.start("disk a", config=mailbox.config + " --retry 0")
    assert send_test_alert(sandbox).returncode == 0
    assert "no disk is affected" in " ".join(mailbox.mails[0].message.get_content().split())
    mailbox.refusals = 1
    assert send_test_alert(sandbox).returncode == 1 and "curl: " in daemon.log


@pytest.fixture
def webhook(sandbox):
    with Webhook() as hook:
        hook.script = example(sandbox, "webhook-alert")
        hook.file = sandbox.write("url", f"http://{hook.address}/SECRET-TOPIC\r\nSECRET-TOKEN\r\n")
        hook.config = lambda service: (f"[alerts]\ncommand = {hook.script} {service} {hook.file}\n"
                                       "command_events = verdict")
        yield hook


def post_by_hand(webhook, *arguments, **fields):
    fields = {"EVENT": "verdict", "MESSAGE": "text", **fields}
    return subprocess.run([webhook.script, *arguments], capture_output=True, text=True, env={
        "PATH": "/usr/bin:/bin", **{f"DEFECTD_{name}": text for name, text in fields.items()}})


def test_ntfy_gets_each_verdict_with_its_priority_and_no_command_line_has_a_secret(sandbox,
                                                                                   webhook):
    for disk in "grow 40", "grow 40\n grow 200":
        sandbox.once(f"disk sda\n slot 7\n {disk}", config=webhook.config("ntfy"))
    warning, critical = webhook.posts
    assert critical.path == "/SECRET-TOPIC"
    assert critical.headers["Authorization"] == "Bearer SECRET-TOKEN"
    assert re.fullmatch(r"\[simulated\] CRITICAL \S+ slot 7: .*, replace now",
                        critical.headers["Title"])
    assert (warning.headers["Priority"], critical.headers["Priority"]) == ("high", "urgent")
    assert "240 grown defects" in critical.body and "Replace the disk now." in critical.body

    trace = sandbox.path / "trace"
    subprocess.run(["strace", "-f", "-v", "-s9999", "-e", "trace=execve", "-o", trace,
                    webhook.script, "ntfy", webhook.file], check=True, env={
        "PATH": "/usr/bin:/bin", "DEFECTD_EVENT": "test", "DEFECTD_MESSAGE": "text"})
    assert "/curl" in trace.read_text() and "SECRET" not in trace.read_text()


def test_text_for_ntfy_stays_text_and_fits(webhook):
    assert post_by_hand(webhook, "ntfy", webhook.file, MESSAGE="@/etc/hostname",
                        SUBJECT="=?utf-8?q?=41?=\r\nEmail: thief@example.org").returncode == 0
    post_by_hand(webhook, "ntfy", webhook.file, MESSAGE="nas1 " + "x" * 9000 + " Replace it.")
    hostile, long = webhook.posts
    assert hostile.headers["Title"] == "= ?utf-8?q?=41?=  Email: thief@example.org"
    assert "Email" not in hostile.headers and hostile.body == "@/etc/hostname"
    assert len(long.body) < 4096 and re.fullmatch(r"nas1 x+ \[...\] x+ Replace it.", long.body)


def test_text_for_slack_stays_text(sandbox, webhook):
    sandbox.once(HOSTILE, config=webhook.config("slack"))
    post_by_hand(webhook, "slack", webhook.file, SUBJECT='<!channel> "a\\" &lt;',
                 MESSAGE="<@U1> @ann /@Here\n\x1b\udcff`btrfs scrub start /mnt/@home`")
    from_daemon, by_hand = (json.loads(post.body) for post in webhook.posts)
    assert webhook.posts[0].headers["Content-Type"] == "application/json"
    subject, message = from_daemon["text"].replace("\u200b", "").split("\n")
    assert subject.startswith("[simulated] WARNING ") and HOSTILE_SERIAL in message
    assert by_hand == {"mrkdwn": False, "unfurl_links": False, "text": (
        '&lt;!channel&gt; "a\\" &amp;lt;\n'
        "&lt;@\u200bU1&gt; @\u200bann /@\u200bHere   `btrfs scrub start /mnt/@home`")}


@pytest.mark.parametrize("service", ["ntfy", "slack"])
def test_a_post_that_is_not_taken_fails_the_test_alert(sandbox, webhook, service):
    daemon = sandbox.start("disk a", config=webhook.config(service))
    assert send_test_alert(sandbox).returncode == 0
    assert "no disk is affected" in webhook.posts[0].body
    for webhook.status in 302, 403, 500:
        assert send_test_alert(sandbox).returncode == 1
        assert f"answered with HTTP status {webhook.status}" in daemon.log
    webhook.close()
    assert send_test_alert(sandbox).returncode == 1 and "curl: " in daemon.log
    assert "SECRET" not in daemon.log


def test_a_mistake_in_setting_up_the_webhook_is_named_without_the_secret(sandbox, webhook):
    for arguments, error in [
            (["ntfy"], "usage: "), (["irc", webhook.file], "must be ntfy or slack"),
            (["ntfy", f"http://{webhook.address}/SECRET"], "write it to a file"),
            (["ntfy", sandbox.path / "absent"], "cannot read"),
            (["ntfy", sandbox.write("token", "SECRET")], "is not an http or https URL")]:
        result = post_by_hand(webhook, *arguments)
        assert result.returncode == 2 and error in result.stderr and "SECRET" not in result.stderr
    assert webhook.posts == []


def test_node_exporter_takes_the_output_of_once(sandbox):
    result = sandbox.once(HOSTILE + "    disk sdb\n      weaken 2\n      farm on\n")
    sandbox.write("defectd.prom", result.stdout)
    address = f"127.0.0.1:{free_port()}"

    def scrape():
        try:
            return fetch(f"http://{address}/metrics")
        except urllib.error.URLError:
            return None

    with subprocess.Popen(["prometheus-node-exporter", f"--web.listen-address={address}",
                           "--collector.disable-defaults", "--collector.textfile",
                           f"--collector.textfile.directory={sandbox.path}"]) as exporter:
        try:
            lines = wait_for(scrape, "node_exporter").splitlines()
        finally:
            exporter.terminate()
    assert "node_textfile_scrape_error 0" in lines
    passed_on = Metrics("\n".join(line for line in lines if line.startswith("defectd_")))
    assert len(passed_on.samples) == len(result.metrics.samples)
    assert passed_on.get("grown_defects", HOSTILE_SERIAL) == 40
