"""Clients that are slow, greedy or wrong cost a bounded amount, and hold up nobody else."""
import contextlib
import select
import socket

import pytest

from harness import PATIENCE, wait_for
from harness.web import Crowd, get_request, is_open, request, start_polled

PER_ADDRESS = 32
IN_ALL = 128
SCENARIO = """
    disk long
      grow 30000
    disk growing
      every 1s grow 1
"""


@pytest.fixture(scope="module")
def daemon(module_sandbox):
    daemon = start_polled(module_sandbox, SCENARIO, "--interval", "1s")
    daemon.large = get_request(f"/api/v1/disks/{daemon.ids['long']}/defects?limit=10000")
    yield daemon
    assert daemon.stop() == 0


@pytest.fixture
def crowd(daemon):
    with Crowd(daemon) as crowd:
        yield crowd


def assert_polled_and_scraped(daemon):
    before = daemon.metrics().get("grown_defects", "growing")
    daemon.wait_for_metrics(lambda metrics: metrics.get("grown_defects", "growing") > before)


def test_idlers_dribblers_and_slow_readers_run_out_of_time(daemon, crowd):
    silent = crowd.connect("127.0.0.2")
    idle = crowd.connect("127.0.0.2", get_request("/-/healthy"))
    dribbler = crowd.connect("127.0.0.2", b"GET /metrics HTTP/1.1\r\nX-Slow: ")
    later = crowd.connect("127.0.0.2", get_request("/-/healthy") + b"GET / HTTP/1.1\r\nX-Slow: ")
    reader = crowd.connect("127.0.0.2", daemon.large * 10)
    busy = crowd.connect("127.0.0.2")
    culprits = silent, idle, dribbler, later, reader
    assert_polled_and_scraped(daemon)
    assert all(map(is_open, culprits))

    def all_dropped():
        for action in (lambda: dribbler.send(b"x"), lambda: later.send(b"x"),
                       lambda: reader.recv(256, socket.MSG_DONTWAIT)):
            with contextlib.suppress(OSError):
                action()
        busy.sendall(get_request("/-/healthy"))
        assert b" 200 " in busy.recv(4096)
        return not any(map(is_open, culprits))
    wait_for(all_dropped, "slow clients to be dropped")


def test_one_address_gets_only_its_share(daemon, crowd):
    hoard = [crowd.connect("127.0.0.3") for _ in range(100)]
    wait_for(lambda: not is_open(hoard[-1]), "the excess to be refused")
    assert sum(map(is_open, hoard)) == PER_ADDRESS
    assert request(daemon, "/metrics").status == 200


def test_a_full_server_drops_hoarders_to_make_room(daemon, crowd):
    modest = crowd.connect("127.0.0.4")
    hoard = [crowd.connect(f"127.0.1.{1 + i % 10}") for i in range(300)]
    assert request(daemon, "/metrics").status == 200
    assert sum(map(is_open, hoard)) < IN_ALL
    modest.sendall(get_request("/-/healthy"))
    assert b" 200 " in modest.recv(4096)


def test_unread_answers_hold_bounded_memory(daemon, crowd):
    """Each answer is over 2 MiB, so that no more than 16 fit in 32 MiB."""
    path = f"/api/v1/disks/{daemon.ids['long']}/defects?limit=10000"
    assert len(request(daemon, path).body) > 2 << 20
    readers = [crowd.connect("127.0.0.5", daemon.large * 10) for _ in range(24)]
    wait_for(lambda: len(select.select(readers, [], [], 0)[0]) == len(readers), "every answer")
    assert sum(map(is_open, readers)) <= 16
    assert request(daemon, path).status == 200


def test_addresses_take_turns_at_expensive_pages(daemon, crowd):
    page = get_request(f"/api/v1/disks/{daemon.ids['long']}/defects?limit=5000")
    greedy = [crowd.connect("127.0.0.6", page) for _ in range(PER_ADDRESS)]
    assert request(daemon, "/metrics").status == request(daemon, "/").status == 200
    assert len(select.select(greedy, [], [], 0)[0]) < len(greedy)
    assert_polled_and_scraped(daemon)


@pytest.mark.parametrize("text, status", [
    (b"GET /" + b"a" * 100_000 + b" HTTP/1.1\r\n\r\n", b"414"),
    (b"GET / HTTP/1.1\r\nX: " + b"a" * 100_000 + b"\r\n\r\n", b"431"),
    (b"GET / HTTP/1.1\r\n" + b"X: a\r\n" * 20_000 + b"\r\n", b"431"),
    (b"GET /?" + b"a&" * 5000 + b" HTTP/1.1\r\n\r\n", b"431"),
    (b"GET / HTTP/1.1\r\nHost: x\r\nContent-Length: 99999999999\r\n\r\n", b"400"),
    (b"GET / HTTP/1.1\r\nHost: x\r\nContent-Length: -1\r\n\r\n", b"400"),
    (b"GET / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\nffffff\r\n", b"400"),
    (b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n", b"405"),
    (b"GET / HTTP/9.9\r\n\r\n", b"505"),
    (b"GET /\r\n\r\n", b"400"),
    (b"GET / HTTP/1.1\r\nno colon\r\n\r\n", b"400"),
    (bytes(range(256)) + b"\r\n\r\n", b"400"),
], ids=lambda value: repr(value[-24:]))
def test_a_bad_request_ends_its_connection_alone(daemon, crowd, text, status):
    """A refusal can be lost when the server closes with some of the request unread."""
    client = crowd.connect("127.0.0.7", text)
    answer = b""
    client.settimeout(PATIENCE / 4)  # before the server would drop it as idle
    with contextlib.suppress(ConnectionResetError):
        while chunk := client.recv(4096):
            answer += chunk
    assert answer[9:12] in (status, b"")
    assert request(daemon, "/metrics").status == 200


def test_stop_does_not_wait_for_clients(sandbox):
    daemon = start_polled(sandbox, SCENARIO)
    page = get_request(f"/api/v1/disks/{daemon.ids['long']}/defects?limit=10000")
    with Crowd(daemon) as crowd:
        crowd.connect("127.0.0.2", b"GET / HT")
        waiting = [crowd.connect("127.0.0.3", page) for _ in range(PER_ADDRESS)]
        assert select.select(waiting, [], [], PATIENCE)[0]
        assert daemon.stop() == 0
        answered = 0
        for client in waiting:
            with contextlib.suppress(ConnectionResetError):
                answered += len(client.recv(1))
        assert answered < len(waiting)
