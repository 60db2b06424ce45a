"""What the tests of the HTTP server, the API and the pages share."""
import contextlib
import http.client
import socket
from urllib.parse import urlsplit

from harness import PATIENCE

HOSTILE_MODEL = "<script>a()&lt;'"
HOSTILE_SERIAL = "=\"><img src=x onerror=a()>'\\x1b[31m%s%n"

# One disk of each state and each kind of list.
MENAGERIE = r"""
    history 40d
    disk plain
      slot 7
      serial PLAIN
      defect 100/0/5 5000/1/6 5000/3/7 299999/7/1
      factory 199999/2/17 30/0/1
      at 30d defect 200000/2/17 200001/2/17
      at 38d defect 70000/2/9
      at 39d pending 1234/5/6
    disk clean
    disk tracks
      formats extended-sector
      defect 200/2/track 300/1/10-20
      at 35d defect 100000-160000/3/track
    disk blocks
      formats long-block
      grow 4
      at 35d grow 2
    disk counted
      index ignored
      transfer-limit 65536
      grow 9000
      at 35d grow 3
    disk vendor
      formats vendor
      vendor-length 96
    disk shapeless
      geometry-page off
      pending-page off
      scan-page off
      exceptions-page off
      error-pages off
      defect 900/3/1
    disk listless
      commands none
    disk broken
      fault medium-error
    disk denied
      grow 2
      at 37d fault denied on=list
    disk asleep
      power standby
    disk gone
      grow 3
      at 2d unplug
    disk dying
      at 39d exception 5d/64
    disk hostile
      vendor "<b>&amp;"
      model "<script>a()&lt;'"
      serial "=\x22><img src=x onerror=a()>'\x1b[31m%s%n"
      enclosure "</td><h1>x"
      slot "'><i>"
      wwn none
      at 39d grow 12
"""


def start_polled(sandbox, scenario, *flags, **options):
    """A daemon whose disks have all been polled, with `ids` by node."""
    daemon = sandbox.start(scenario, *flags, **options)
    daemon.wait_for_metrics(lambda metrics: len(metrics.select("disk_state")) == len(metrics.disks))
    daemon.ids = {disk["device"]: disk["id"] for disk in daemon.api()["disks"]}
    return daemon


def address(daemon):
    parts = urlsplit(daemon.url)
    return parts.hostname, parts.port


def request(daemon, path, method="GET", headers=None, source=None, tls=None):
    """The response, whatever its status, with `body`. `source` is a loopback address."""
    options = {"timeout": PATIENCE, "source_address": source and (source, 0)}
    connection = (http.client.HTTPSConnection(*address(daemon), context=tls, **options) if tls
                  else http.client.HTTPConnection(*address(daemon), **options))
    try:
        connection.request(method, path, headers=headers or {})
        response = connection.getresponse()
        response.body = response.read()
        return response
    finally:
        connection.close()


def get_request(path, headers=None, method="GET"):
    lines = "".join(f"{name}: {value}\r\n" for name, value in (headers or {}).items())
    return f"{method} {path} HTTP/1.1\r\nHost: test\r\n{lines}\r\n".encode()


def is_open(client):
    """Asks the kernel, so that nothing has to be read."""
    established = 1
    return client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == established


class Crowd(contextlib.ExitStack):
    """Raw connections with a small window, all closed at the end."""

    def __init__(self, daemon):
        super().__init__()
        self.address = address(daemon)

    def connect(self, source, text=b""):
        client = self.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.settimeout(PATIENCE)
        client.bind((source, 0))
        client.connect(self.address)
        with contextlib.suppress(ConnectionError):
            client.sendall(text)
        return client
