"""The mail that a real Prometheus and Alertmanager send, with the shipped files."""
import contextlib
import html
import re
import socket
import subprocess
import time

import pytest

from harness import fetch, free_port, wait_for
from harness.inboxes import Mailbox
from monitoring.servers import ROUTES, Alertmanager, Prometheus

HOST = socket.gethostname()


class Site:
    """Prometheus, Alertmanager and a mail server. Prometheus scrapes the two `targets`."""

    def __init__(self, stack, directory):
        self.targets = [f"127.0.0.1:{free_port()}" for _ in range(2)]
        self.mailbox = stack.enter_context(Mailbox())
        self.alertmanager = stack.enter_context(Alertmanager(directory, self.mailbox.address))
        # Prometheus resends an ended alert for 15 minutes. With the tests' short group_interval,
        # Alertmanager would drop that alert between resends, and mail each resend as new. The
        # shipped interval is long enough to prevent that, and here a long resend delay does.
        self.prometheus = stack.enter_context(Prometheus(
            directory, self.targets, [self.alertmanager.address], "1s",
            ["--rules.alert.resend-delay=1h"]))
        wait_for(lambda: self.prometheus.get("/api/v1/alertmanagers")["data"]["activeAlertmanagers"]
                 and self.prometheus.query("up"), "Prometheus to find the others")

    def wait_for_rules(self, *rules):
        wait_for(lambda: {alert["labels"].get("rule") for alert in self.alertmanager.alerts()}
                 - {None} == set(rules), f"the alerts of {rules}")

    def mails(self, count):
        """Waits for `count` mails, checks that no more follow, and returns them."""
        wait_for(lambda: len(self.mailbox.mails) >= count, f"{count} mails")
        time.sleep(2.5)
        assert len(self.mailbox.mails) == count, [part(mail.message, "plain")
                                                  for mail in self.mailbox.mails]
        return [mail.message for mail in self.mailbox.mails]


@pytest.fixture
def site(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Site(stack, tmp_path)


def part(mail, kind):
    return mail.get_body([kind]).get_content().replace("\r\n", "\n")


@pytest.mark.parametrize("labels, receiver", [
    ("alertname=DefectdVerdict", "defectd"), ("alertname=DefectdDown", "defectd"),
    ("alertname=DefectdNotScraped", "defectd"), ("alertname=DefectdHostStateNotSaved", "defectd"),
    ("alertname=DefectdDiskMissing", "defectd-evidence"), ("alertname=NodeDown", "others")])
def test_the_routes_send_each_alert_to_one_receiver(labels, receiver):
    assert subprocess.run(["amtool", "config", "routes", "test", f"--config.file={ROUTES}", labels],
                          check=True, capture_output=True, text=True).stdout.split() == [receiver]


def test_each_sick_disk_of_the_demo_brings_one_mail(site, sandbox):
    daemon = sandbox.start(None, "--listen", site.targets[0])
    mails = site.mails(4)
    assert sorted(re.search(r"slot (\d)", mail["Subject"])[1] for mail in mails) == list("1236")
    (mail,) = [mail for mail in mails if "slot 2" in mail["Subject"]]
    assert mail["Subject"] == f"CRITICAL {HOST} slot 2: head 2 failing, replace now"

    ((verdict, _),) = daemon.metrics().select("disk_verdict_info", "SIM2BADHEAD")
    assert verdict["advice"].startswith("Replace the disk now. This disk can be pulled from md0.")
    page = f"{daemon.url}/disks/{verdict['disk']}"
    assert part(mail, "plain").strip().split("\n") == [
        mail["Subject"], "", verdict["advice"], "",
        f"SIM2000-FARM, serial SIM2BADHEAD, enclosure sim-shelf, slot 2, on {site.targets[0]}. "
        "Rules that fire: decline, errors, growth, head, pending, total.", page]
    assert part(mail, "html").count(verdict["advice"]) == 1
    assert re.findall(r'href="(.*?)"', part(mail, "html")) == [page]
    assert "SIM2BADHEAD" in fetch(page)


def test_a_disk_is_mailed_when_its_action_changes_and_when_it_ends(site, sandbox):
    serial = "=?utf-8?q?=41?=<b>&"
    disk = f'disk sda\n serial "{serial}"\n'
    daemon = None

    # The test changes the disk by restarting the daemon, so that it controls the timing.
    def restart(statements):
        nonlocal daemon, disk
        if daemon:
            daemon.stop()
        disk += statements
        daemon = sandbox.start(disk, "--listen", site.targets[0])

    restart(" weaken\n")
    (first,) = site.mails(1)
    name = f"{HOST} sda ({serial.replace('=?', '= ?')})"
    assert first["Subject"] == f"WARNING {name}: unreadable blocks, repair it"
    assert f"serial {serial}" in part(first, "plain")
    assert "<b>" not in part(first, "html") and html.escape(serial) in part(first, "html")

    restart(" uncorrected-reads 2\n")
    site.wait_for_rules("pending", "errors")
    site.mails(1)

    restart(" exception 5d/64\n")
    worse = site.mails(2)[1]
    assert re.fullmatch(rf"CRITICAL {re.escape(name)}: .*, replace now", worse["Subject"])
    assert "Replace the disk now." in part(worse, "plain")
    assert not re.search("(?i)rewrite|ended", part(worse, "plain"))

    daemon.control(command="ack", disk=daemon.metrics().id("sda"))
    end = site.mails(3)[2]
    assert end["Subject"] == f"ENDED {name}: no longer alerting"
    for kind in "plain", "html":
        assert "Replace the disk" not in part(end, kind) and part(end, kind).count("/disks/") == 1
    assert site.alertmanager.alerts() == []


def test_the_worse_verdict_speaks_for_a_disk_that_two_hosts_see(site, sandbox):
    for number, (target, defects) in enumerate(zip(site.targets, (300, 50))):
        sandbox.start(f"disk sda\n wwn 5000c50000000001\n slot 4\n grow {defects}",
                      "--listen", target, "--state-dir", sandbox.path / f"state{number}",
                      "--runtime-dir", sandbox.path / f"run{number}")
    (mail,) = wait_for(lambda: [mail.message for mail in site.mailbox.mails
                                if part(mail.message, "plain").count("/disks/") == 2])
    assert mail["Subject"] == f"CRITICAL {HOST} slot 4: many defects, replace now"
    assert "Replace the disk now." in part(mail, "plain") and "spare" not in part(mail, "plain")
