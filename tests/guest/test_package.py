"""The Debian package under real systemd: its life, and the examples that it ships."""
import json
import shutil

import pytest

from harness import Metrics
from harness.release import debian_package, run, scratch_directory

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


def share_packages(machine):
    """Puts the package, and the same with a higher version, in the share."""
    shutil.copy(debian_package(), machine.share / "first.deb")
    tree = scratch_directory() / "tree"
    run("dpkg-deb", "--raw-extract", debian_package(), tree)
    run("sed", "-i", "s/^Version: .*/&+1/", tree / "DEBIAN/control")
    run("dpkg-deb", "-Znone", "--build", tree, machine.share / "next.deb")


@pytest.fixture
def installed(service, machine):
    """The package's service. What `make install` has put in the guest is set aside meanwhile."""
    share_packages(machine)
    machine.run("mkdir /aside; mv /etc/defectd /usr/local/lib/systemd /aside/\n"
                "journalctl --update-catalog")
    try:
        machine.run("dpkg --install /share/first.deb")
        yield service
    finally:
        machine.run(f"""
            dpkg --purge defectd
            if [ -e {UNITS}/smtp.socket ]; then systemctl stop smtp.socket; fi
            rm -rf /etc/defectd {TEXTFILES} {UNITS}/defectd-textfile.* {UNITS}/smtp*
            mv /aside/defectd /etc/; mv /aside/systemd /usr/local/lib/; rmdir /aside
            systemctl daemon-reload; journalctl --update-catalog""")


def defectctl(machine, words, user=""):
    return machine.attempt(f"{user} /usr/bin/defectctl --timeout 2m {words}")


def check_install(service, machine, disk):
    assert service.show("ActiveState") == "active"
    assert service.show("FragmentPath") == "/lib/systemd/system/defectd.service"
    assert service.show("UnitFileState") == "enabled"
    assert machine.attempt("systemctl is-enabled defectd.socket")[1] == "disabled\n"
    service.wait_for_value("grown_defects", 5, disk=disk.id)


def check_defectctl_and_catalog(machine, disk):
    assert defectctl(machine, "check", AS_STRANGER)[0] == 0
    assert "run it as root" in defectctl(machine, "poll", AS_STRANGER)[1]
    disk.apply("grow 2")
    status, output = defectctl(machine, f"poll /dev/{machine.node(machine.plug_of(disk))} --json")
    assert status == 0 and json.loads(output)["disks"][0]["grown_defects"] == 7
    assert f"The disk with serial {disk.serial} has replaced bad sectors" in machine.run(
        f"journalctl --sync; journalctl -x DEFECTD_EVENT=growth DEFECTD_DISK={disk.id}")


def set_up_mail(service, machine):
    """Takes effect at the next start. The mock server keeps what it hears in /run/mail."""
    service.write("/run/mock-smtp", MOCK_SMTP)
    service.write(f"{UNITS}/smtp.socket", "[Socket]\nListenStream=127.0.0.1:2525\nAccept=yes\n")
    service.write(f"{UNITS}/smtp@.service",
                  "[Service]\nExecStart=/bin/bash /run/mock-smtp\nStandardInput=socket\n")
    service.write("/run/netrc", "machine 127.0.0.1 login ann password secret\n")
    service.override_unit("LoadCredential=smtp:/run/netrc")
    machine.run(f"""
        chmod 600 /run/netrc; : >/run/mail; systemctl start smtp.socket
        echo [alerts] >>{SETTINGS}
        echo command = {EXAMPLES}/mail-alert smtp://127.0.0.1:2525 defectd@example.org \
            root@example.org --netrc-file /run/credentials/defectd.service/smtp >>{SETTINGS}""")


def check_upgrade(service, machine, disk):
    before = service.show("MainPID")
    machine.run(f"echo 'total_warning = 6' >>{SETTINGS}; dpkg --install /share/next.deb")
    assert service.show("MainPID") not in ("0", before)
    metrics = service.wait_for_value("alert", 1, disk=disk.id, rule="total")
    assert metrics.get("new_defects_total", disk.id) == 2


def check_mail(machine, disk):
    assert defectctl(machine, "test-alert")[0] == 0
    wait_for(lambda: "warning total alert" in machine.run("cat /run/mail"), "the mail")
    heard = machine.run("cat /run/mail")
    assert f"serial {disk.serial}" in heard and "test alert" in heard and ":ann:secret" in heard


def check_textfile(machine, disk):
    machine.run("systemctl stop defectd")
    disk.apply("grow 3", "pending 7/1/3")
    machine.run(f"""
        echo 'command =' >>{SETTINGS}
        mkdir -p {TEXTFILES}
        cp {EXAMPLES}/defectd-textfile.* {UNITS}/
        echo 'left by a failed run' >{TEXTFILES}/defectd.prom.new
        systemctl start defectd-textfile.timer defectd-textfile.service
        systemctl stop defectd-textfile.timer
        systemctl start defectd""")
    metrics = Metrics(machine.run(f"{AS_STRANGER} cat {TEXTFILES}/defectd.prom"))
    assert metrics.get("new_defects_total", disk.id) == 5
    assert metrics.by("head", "head_pending_defects", disk.id) == {"1": 1}
    assert machine.run(f"ls {TEXTFILES}") == "defectd.prom\n"


def check_removal(service, machine, disk):
    machine.run("dpkg --remove defectd")
    assert service.show("ActiveState") == "inactive"
    machine.run(f"test ! -e /usr/sbin/defectd; grep '^total_warning = 6' {SETTINGS}")
    assert "so it is kept" in machine.run("dpkg --purge defectd")
    machine.run(f"test ! -e /etc/defectd; test -s /var/lib/defectd/{disk.id}.json")


def test_the_life_of_the_package(installed, machine, attach):
    """One test, because each run of dpkg takes many seconds under emulation."""
    disk = attach("grow 5")
    check_install(installed, machine, disk)
    check_defectctl_and_catalog(machine, disk)
    set_up_mail(installed, machine)
    check_upgrade(installed, machine, disk)
    check_mail(machine, disk)
    check_textfile(machine, disk)
    check_removal(installed, machine, disk)
