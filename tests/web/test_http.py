"""The HTTP server's routes, headers and sockets."""
import gzip
import http.client
import os
import re
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness import PATIENCE, Metrics, free_port, wait_for
from harness.web import address, request, start_polled

ROOT = os.geteuid() == 0


@pytest.fixture(scope="module")
def daemon(module_sandbox):
    return start_polled(module_sandbox, "disk sda\n grow 3")


@pytest.mark.parametrize("path, status, kind", [
    ("/metrics", 200, "text/plain; version=0.0.4"),
    ("/%6detrics?unused=1", 200, "text/plain; version=0.0.4"),
    ("/-/healthy", 200, "text/plain"),
    ("/", 200, "text/html"),
    ("/style.css", 200, "text/css"),
    ("/icon.svg", 200, "image/svg+xml"),
    ("/api/v1/disks", 200, "application/json"),
    ("/api", 404, "application/json"),
    ("/api/v2/disks", 404, "application/json"),
    ("/nothing", 404, "text/html"),
    ("/metrics%00junk", 404, "text/html"),
    ("/disks/", 404, "text/html"),
    ("/disks/..%2fdefectd.conf", 404, "text/html"),
    ("/disks/" + "a" * 5000, 404, "text/html"),
], ids=lambda value: str(value)[:30])
def test_routes(daemon, path, status, kind):
    response = request(daemon, path)
    assert response.status == status
    assert response.getheader("Content-Type").startswith(kind)
    assert response.getheader("X-Content-Type-Options") == "nosniff"
    policy = response.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_one_connection_serves_head_and_get_in_turn(daemon):
    connection = http.client.HTTPConnection(*address(daemon), timeout=PATIENCE)
    for path in "/style.css", "/-/healthy", "/metrics", "/api/v1/disks":
        for method in "HEAD", "GET":
            connection.request(method, path)
            response = connection.getresponse()
            assert (response.status, response.will_close) == (200, False)
            assert int(response.getheader("Content-Length")) > 0
            assert bool(response.read()) == (method == "GET")
    connection.close()


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS", "TRACE", "get"])
def test_nothing_can_be_changed(daemon, method):
    response = request(daemon, "/metrics", method)
    assert (response.status, response.getheader("Allow")) == (405, "GET, HEAD")


@pytest.mark.parametrize("accepted, packed", [
    ("gzip", True), ("br, GZIP;q=0.5", True), ("*", True), ("deflate,gzip", True),
    ("", False), ("identity", False), ("gzip;q=0", False), ("*, gzip; q=0.0", False),
    ("notgzip", False), (",;=,", False),
])
@pytest.mark.parametrize("path", ["/metrics", "/"])
def test_gzip_only_when_asked(daemon, path, accepted, packed):
    response = request(daemon, path, headers={"Accept-Encoding": accepted})
    assert response.getheader("Content-Encoding") == ("gzip" if packed else None)
    assert b"sda" in (gzip.decompress(response.body) if packed else response.body)


def test_a_scrape_never_hides_a_change(sandbox):
    daemon = start_polled(sandbox, "disk sda\n every 1s grow 1", "--interval", "1s")

    def scraped(encoding):
        body = request(daemon, "/metrics", headers={"Accept-Encoding": encoding}).body
        text = gzip.decompress(body) if encoding == "gzip" else body
        return Metrics(text.decode()).get("grown_defects")

    def grown():
        count = daemon.api()["disks"][0]["grown_defects"]
        assert min(scraped("gzip"), scraped("identity")) >= count
        return count >= 2
    wait_for(grown, "growth")


def test_the_server_sleeps_while_nobody_is_connected(daemon):
    request(daemon, "/")

    def switches():
        return [re.findall(r"ctxt_switches:\s+(\d+)", (task / "status").read_text())
                for task in Path(f"/proc/{daemon.pid}/task").iterdir()
                if (task / "comm").read_text().startswith(("MHD", "http"))]

    def asleep():
        before = switches()
        assert len(before) == 2
        time.sleep(1.1)
        return switches() == before
    wait_for(asleep, "the server to sleep")


@pytest.mark.parametrize("family", ["tcp", "unix"])
def test_socket_activation(sandbox, family):
    where = f"127.0.0.1:{free_port()}" if family == "tcp" else str(sandbox.path / "http")
    process = subprocess.Popen(
        ["systemd-socket-activate", "--listen", where, *sandbox.arguments("disk sda", None),
         "--runtime-dir", sandbox.runtime, "--listen", "none"], stderr=subprocess.PIPE, text=True)
    try:
        assert "Listening on" in process.stderr.readline()
        target = [where + "/"] if family == "tcp" else ["--unix-socket", where, "localhost/"]
        assert "sda" in curl(*target).stdout
        process.terminate()
        assert process.wait(PATIENCE) == 0
    finally:
        process.kill()
        process.communicate()


def curl(*arguments, prefix=()):
    return subprocess.run([*prefix, "curl", "-sg", "--noproxy", "*", "-m", str(PATIENCE),
                           *arguments], capture_output=True, text=True)


KERNEL_WITHOUT_IPV6 = """
import errno, os, seccomp, socket, sys
rules = seccomp.SyscallFilter(seccomp.ALLOW)
rules.add_rule(seccomp.ERRNO(errno.EAFNOSUPPORT), "socket",
               seccomp.Arg(0, seccomp.EQ, socket.AF_INET6))
rules.load()
os.execv(sys.argv[1], sys.argv[1:])
"""


@pytest.mark.parametrize("listen, host, answers", [
    (":19633", "dual", {"127.0.0.1", "[::1]"}),
    (":19633", "ipv6 turned off", {"127.0.0.1"}),
    (":19633", "no ipv6 at all", {"127.0.0.1"}),
    ("[::1]:19633", "dual", {"[::1]"}),
    ("localhost:19633", "dual", {"127.0.0.1"}),
])
def test_address_families(sandbox, listen, host, answers):
    """The daemon runs in a network namespace that has nothing but its own loopback."""
    setup = "ip link set lo up"
    if host == "ipv6 turned off":
        setup += " && ip address del ::1/128 dev lo"
    prefix = ["unshare", "--net", *([] if ROOT else ["--map-current-user", "--keep-caps"]),
              "sh", "-c", setup + ' && exec "$@"', "sh"]
    if host == "no ipv6 at all":
        prefix += ["/usr/bin/python3", "-c", KERNEL_WITHOUT_IPV6]
    daemon = sandbox.start("disk sda", "--listen", listen, prefix=prefix)
    enter = ["nsenter", f"--target={daemon.pid}", "--net",
             *([] if ROOT else ["--user", "--preserve-credentials"])]
    assert answers == {name for name in ("127.0.0.1", "[::1]")
                       if "running" in curl(f"{name}:19633/-/healthy", prefix=enter).stdout}


def test_a_port_in_use_is_named(sandbox):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        where = f"127.0.0.1:{holder.getsockname()[1]}"
        result = subprocess.run([*sandbox.arguments("disk sda", None), "--runtime-dir",
                                 sandbox.runtime, "--listen", where],
                                capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 1
    assert f"cannot listen on {where}: Address already in use" in result.stderr
