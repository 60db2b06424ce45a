"""The Debian package under real systemd: its life, and the examples that it ships."""
import json
import shutil

import pytest

from harness import Metrics
from release import debian_package, run, scratch_directory

from .machine import wait_for

EXAMPLES = "/usr/share/defectd/examples"
SETTINGS = "/etc/defectd/defectd.conf"
TEXTFILES = "/var/lib/prometheus/node-exporter"
UNITS = "/run/systemd/system"
AS_STRANGER = "setpriv --reuid=54321 --regid=54321 --clear-groups"

MOCK_SMTP = r"""#!/bin/bash
say() { printf '%s\r\n' "$@"; }
say '220 mock'
while read -r line; do
    echo "$line" >>/run/mail
    case $line in
    EHLO*) say '250-mock' '250 AUTH PLAIN' ;;
    AUTH*) say '334 '; read -r line; base64 -di <<<"$line" | tr '\0' : >>/run/mail; say '235 ok' ;;
    DATA*)
        say '354 go on'
        while read -r line && [ "$line" != $'.\r' ]; do echo "$line"; done >>/run/mail
        say '250 ok' ;;
    QUIT*) say '221 bye'; exit ;;
    *) say '250 ok' ;;
    esac
done
"""


@pytest.fixture(scope="module")
def packages(booted):
    """Puts the package, and the same with a higher version, in the share."""
    shutil.copy(debian_package(), booted.share / "first.deb")
    tree = scratch_directory() / "tree"
    run("dpkg-deb", "--raw-extract", debian_package(), tree)
    run("sed", "-i", "s/^Version: .*/&+1/", tree / "DEBIAN/control")
    run("dpkg-deb", "-Znone", "--build", tree, booted.share / "next.deb")


@pytest.fixture
def installed(packages, service, machine):
    """The package's service. What `make install` has put in the guest is set aside meanwhile."""
    machine.run("mkdir /aside; mv /etc/defectd /usr/local/lib/systemd /aside/\n"
                "journalctl --update-catalog")
    try:
        machine.run("dpkg --install /share/first.deb")
        yield service
    finally:
        machine.run(f"""
            dpkg --purge defectd
            rm -rf /etc/defectd {TEXTFILES} {UNITS}/defectd-textfile.*
            mv /aside/defectd /etc/; mv /aside/systemd /usr/local/lib/; rmdir /aside
            systemctl daemon-reload; journalctl --update-catalog""")


def defectctl(machine, words, user=""):
    return machine.attempt(f"{user} /usr/bin/defectctl --timeout 2m {words}")


def test_install_upgrade_remove_purge(installed, machine, attach):
    assert installed.show("ActiveState") == "active"
    assert installed.show("FragmentPath") == "/lib/systemd/system/defectd.service"
    assert installed.show("UnitFileState") == "enabled"
    assert machine.attempt("systemctl is-enabled defectd.socket")[1] == "disabled\n"

    disk = attach("grow 5")
    installed.wait_for_value("grown_defects", 5, disk=disk.id)
    assert defectctl(machine, "check", AS_STRANGER)[0] == 0
    assert "run it as root" in defectctl(machine, "poll", AS_STRANGER)[1]
    disk.apply("grow 2")
    sg_node = machine.node(machine.plug_of(disk))
    status, output = defectctl(machine, f"poll /dev/{sg_node} --json")
    assert status == 0 and json.loads(output)["disks"][0]["grown_defects"] == 7
    assert "has replaced bad sectors with spares" in machine.run(
        f"journalctl --sync; journalctl -x DEFECTD_EVENT=growth DEFECTD_DISK={disk.id}")

    machine.run(f"sed -i 's/^#total_warning.*/total_warning = 6/' {SETTINGS}")
    before = installed.show("MainPID")
    machine.run("dpkg --install /share/next.deb")
    assert installed.show("MainPID") not in ("0", before)
    metrics = installed.wait_for_value("alert", 1, disk=disk.id, rule="total")
    assert metrics.get("new_defects_total", disk.id) == 2

    machine.run("dpkg --remove defectd")
    assert installed.show("ActiveState") == "inactive"
    machine.run(f"test ! -e /usr/sbin/defectd; grep '^total_warning = 6' {SETTINGS}")
    assert "so it is kept" in machine.run("dpkg --purge defectd")
    machine.run(f"test ! -e /etc/defectd; test -s /var/lib/defectd/{disk.id}.json")


def test_the_examples_work_under_their_units(installed, machine, attach):
    installed.write("/run/mock-smtp", MOCK_SMTP)
    installed.write(f"{UNITS}/smtp.socket", "[Socket]\nListenStream=127.0.0.1:2525\nAccept=yes\n")
    installed.write(f"{UNITS}/smtp@.service",
                    "[Service]\nExecStart=/bin/bash /run/mock-smtp\nStandardInput=socket\n")
    installed.write("/run/netrc", "machine 127.0.0.1 login ann password secret\n")
    installed.override_unit("LoadCredential=smtp:/run/netrc")
    installed.configure(f"[alerts]\ncommand = {EXAMPLES}/mail-alert smtp://127.0.0.1:2525 "
                        "defectd@example.org root@example.org "
                        "--netrc-file /run/credentials/defectd.service/smtp")
    machine.run("chmod 600 /run/netrc; systemctl start smtp.socket; systemctl restart defectd")
    assert defectctl(machine, "test-alert")[0] == 0
    assert ":ann:secret" in machine.run("cat /run/mail")
    disk = attach("grow 40", "pending 7/1/3")
    wait_for(lambda: "warning total alert" in machine.run("cat /run/mail"), "the mail")
    assert f"serial {disk.serial}" in machine.run("cat /run/mail")

    machine.run(f"""
        systemctl stop defectd smtp.socket
        rm /etc/defectd/defectd.conf.d/test.conf {UNITS}/smtp*
        mkdir -p {TEXTFILES}
        cp {EXAMPLES}/defectd-textfile.* {UNITS}/""")
    disk.apply("grow 3")
    machine.run(f"""
        echo 'left by a failed run' >{TEXTFILES}/defectd.prom.new
        systemctl start defectd-textfile.timer defectd-textfile.service
        systemctl stop defectd-textfile.timer""")
    metrics = Metrics(machine.run(f"{AS_STRANGER} cat {TEXTFILES}/defectd.prom"))
    assert metrics.get("new_defects_total", disk.id) == 3
    assert metrics.by("head", "head_pending_defects", disk.id) == {"1": 1}
    assert machine.run(f"ls {TEXTFILES}") == "defectd.prom\n"
