"""How defectctl finds a daemon, who may do what, and what either side does with nonsense."""
import json
import os
import shutil
import signal
import socket
import subprocess
import threading

import pytest

from harness import BUILD, PATIENCE, Daemon

ALERTING = "disk a\n grow 40"
CHANGES = ["ack a", "poll", "forget a", "test-alert"]
PERSONAL = "\\0defectd/%d/control"


def as_user(uid):
    return ["setpriv", f"--reuid={uid}", f"--regid={uid}", "--clear-groups"]


STRANGER = as_user(54321)


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE)


@pytest.fixture
def defectctl(sandbox):
    """A copy that any user can run, wherever the build is."""
    return shutil.copy(BUILD / "defectctl", sandbox.path)


def start(sandbox, config=None):
    daemon = sandbox.start(ALERTING, config=config)
    daemon.wait_for_metrics(lambda metrics: metrics.alerts())
    return daemon


def test_a_stranger_may_read_and_change_nothing(sandbox, defectctl):
    daemon = start(sandbox)
    ask = [*STRANGER, defectctl, "--runtime-dir", sandbox.runtime]
    assert "40 grown defects" in run(*ask, "check").stdout
    for mode in 0o600, 0o666:  # the daemon checks the user as well as the file system does
        (sandbox.runtime / "control").chmod(mode)
        for change in CHANGES:
            result = run(*ask, *change.split())
            assert result.returncode == 1 and "run it as root" in result.stderr
    assert daemon.metrics().get("disk_health") == 1 and "test alert" not in daemon.log


def test_the_query_socket_takes_no_changes_even_from_root(sandbox):
    daemon = start(sandbox)
    for command in "ack", "poll", "forget", "test-alert", "test-result":
        reply = daemon.control("query", command=command, disk=daemon.metrics().id("a"))
        assert "only root" in reply["error"]
    assert daemon.metrics().get("disk_health") == 1


def test_a_password_on_http_closes_the_query_socket_too(sandbox, defectctl):
    hashed = run("perl", "-e", "print crypt('secret', '$2b$05$' . '.' x 22)").stdout
    passwords = sandbox.write("passwords", f"user:{hashed}\n")
    sandbox.start(ALERTING, config=f"[http]\npassword_file = {passwords}")
    result = run(*STRANGER, defectctl, "--runtime-dir", sandbox.runtime, "check")
    assert result.returncode == 3 and "run it as root" in result.stdout
    assert run(defectctl, "--runtime-dir", sandbox.runtime).returncode == 0


@pytest.mark.parametrize("request_text, complaint", [
    (b"\n", "not JSON"), (b"\xff\x00\n", "not JSON"), (b"[]\n", "not a single JSON object"),
    (b"[" * 3000 + b"\n", "not JSON"), (b"x" * 4097, "over 4096 bytes"),
    (b"{}\n", '"command" is missing'), (b'{"command":7}\n', "wrong type"),
    (b'{"command":"frob"}\n', "unknown command"), (b'{"command":"ack"}\n', "no disk has"),
    (b'{"command":"forget","disk":"../x"}\n', "no disk has"),
    (b'{"command":"get"}\n', '"path" is missing'),
    (b'{"command":"get","path":"/etc/passwd","query":[1]}\n', "the API starts at")])
def test_the_daemon_refuses_nonsense(shelf, request_text, complaint):
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(PATIENCE)
        client.connect(str(shelf.runtime / "control"))
        client.sendall(request_text)
        assert complaint in json.loads(client.makefile().readline())["error"]


def test_idle_clients_keep_nobody_out(shelf):
    idle = [socket.socket(socket.AF_UNIX) for _ in range(40)]
    for client in idle:
        client.connect(str(shelf.runtime / "query"))
    assert run(BUILD / "defectctl", "--runtime-dir", shelf.runtime).returncode == 0
    for client in idle:
        client.close()


def test_a_frozen_or_dead_daemon_is_unknown(sandbox, defectctl):
    daemon = start(sandbox)
    ask = [defectctl, "--runtime-dir", sandbox.runtime, "--timeout", "200ms"]
    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.pid, os.WUNTRACED)
    result = run(*ask, "check")
    assert result.returncode == 3 and "did not answer within 0.2 s" in result.stdout
    daemon.kill()
    result = run(*ask, "check", "--json")
    assert result.returncode == 3 and "not running" in json.loads(result.stdout)["summary"]
    result = run(*ask)
    assert result.returncode == 1 and "not running" in result.stderr


@pytest.mark.parametrize("reply", [
    b"", b"<html>", b'{"disks":[', b"{}", b'{"disks":7}', b'{"disks":[null,7,{}]}',
    b'{"disks":[{"id":"a|b","state":"novel","serial":"\\u001b[2J\\n","alerts":3}]}',
    b'{"error":"\\u001b[2J|a=1\\n"}'])
def test_nonsense_from_a_daemon_is_never_ok(tmp_path, reply):
    def answer():
        with listener.accept()[0] as client:
            client.recv(4096)
            client.sendall(reply)

    with socket.socket(socket.AF_UNIX) as listener:
        listener.settimeout(PATIENCE)
        listener.bind(str(tmp_path / "query"))
        listener.listen()
        server = threading.Thread(target=answer)
        server.start()
        result = run(BUILD / "defectctl", "--runtime-dir", tmp_path, "check")
        server.join()
    assert result.returncode in (1, 3) and result.stdout.startswith("DEFECTD ")
    assert result.stdout.count("\n") == 1 and result.stdout.count("|") <= 1
    assert "\x1b" not in result.stdout


class Host:
    """Namespaces with an empty /run and /var/lib, and abstract sockets of their own, so that
    defectctl without flags finds only what a test has started."""

    def __init__(self, sandbox):
        self.sandbox = sandbox
        self.defectd = shutil.copy(BUILD / "defectd", sandbox.path)
        self.defectctl = shutil.copy(BUILD / "defectctl", sandbox.path)
        self.holder = subprocess.Popen(
            ["unshare", "--mount", "--net", "sh", "-ec",
             "mount -t tmpfs none /run; mount -t tmpfs none /var/lib; echo ready; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.holder.stdout.readline() == b"ready\n"
        self.enter = ["nsenter", f"--target={self.holder.pid}", "--mount", "--net"]

    def start(self, node, *flags, user=()):
        scenario = self.sandbox.write(f"{node}.scenario", f"disk {node}")
        daemon = Daemon([*self.enter, *user, self.defectd, f"--demo={scenario}", "--listen=none",
                         *flags], self.sandbox.path / f"{node}.log", None,
                        {"TMPDIR": str(self.sandbox.path)})
        self.sandbox.daemons.append(daemon)
        daemon.wait_for_log("baseline taken")
        return daemon

    def ask(self, *words, user=()):
        return run(*self.enter, *user, self.defectctl, *words)


@pytest.fixture
def host(sandbox):
    host = Host(sandbox)
    yield host
    host.holder.communicate()


def test_the_service_is_found_before_a_demo(host):
    assert "systemctl start defectd" in host.ask().stderr
    assert "no demo running" in host.ask("--demo").stderr
    assert host.ask("check").returncode == 3
    host.start("toy")
    assert "toy" in host.ask().stdout
    assert host.ask("check").stdout.startswith("DEFECTD OK - [simulated]")
    host.start("real", "--runtime-dir", "/run/defectd")
    assert "real" in host.ask().stdout and "real" in host.ask(user=STRANGER).stdout
    assert "toy" in host.ask("--demo").stdout


@pytest.mark.parametrize("trace", ["/run/defectd", "/var/lib/defectd"])
def test_check_takes_no_demo_for_a_stopped_service(host, trace):
    host.start("toy")
    run(*host.enter, "mkdir", trace)
    result = host.ask("check")
    assert result.returncode == 3 and "not running" in result.stdout
    assert host.ask("check", "--demo").returncode == 0
    assert "[simulated]" in host.ask().stdout


def test_a_demo_belongs_to_the_user_who_started_it(host):
    host.start("toy", user=STRANGER)
    assert host.ask("poll", user=STRANGER).returncode == 0
    assert "not running" in host.ask(user=as_user(54322)).stderr
    intruder = run(*host.enter, *as_user(54322), "/usr/bin/python3", "-c", f"""if True:
        import socket
        client = socket.socket(socket.AF_UNIX)
        client.connect("{PERSONAL % 54321}")
        print(client.recv(4096).decode())""")
    assert "only root" in json.loads(intruder.stdout)["error"]


def test_another_users_socket_is_not_taken_for_ones_demo(host):
    script = f"""if True:
        import socket, sys
        listener = socket.socket(socket.AF_UNIX)
        listener.bind("{PERSONAL % 0}")
        listener.listen()
        print(flush=True)
        sys.stdin.read()"""
    with subprocess.Popen([*host.enter, *STRANGER, "/usr/bin/python3", "-c", script],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as mock:
        mock.stdout.readline()
        result = host.ask("check")
    assert result.returncode == 3 and "another user holds" in result.stdout
