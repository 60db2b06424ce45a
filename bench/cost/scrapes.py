"""The latency of a scrape, beside nginx serving the same bytes."""

import re
import statistics
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import table
from .polls import USUAL_DISK
from .rig import defectd, expect, free_port, is_listening, running, scratch, shelf_of

NGINX = """
daemon off;
master_process off;
pid {root}/pid;
events {{}}
http {{
    access_log off;
    sendfile on;
    gzip on;
    gzip_types text/plain;
    keepalive_requests 1000000;
    client_body_temp_path {root};
    proxy_temp_path {root};
    fastcgi_temp_path {root};
    uwsgi_temp_path {root};
    scgi_temp_path {root};
    server {{
        listen 127.0.0.1:{port};
        root {root};
    }}
}}
"""
# As in real use, the server has time to sleep and to poll between two scrapes.
PAUSE_MS = 50


@contextmanager
def nginx(body: bytes) -> Iterator[int]:
    port = free_port()
    with scratch() as root:
        (root / "metrics").write_bytes(body)
        (root / "nginx.conf").write_text(NGINX.format(root=root, port=port))
        with running(["nginx", "-e", "stderr", "-c", f"{root}/nginx.conf"],
                     lambda: is_listening(port), root / "log"):
            yield port


def latency(port: int) -> float:
    """The median latency that one client sees on one connection."""
    with scratch() as directory:
        script = directory / "pause.lua"
        script.write_text(f"function delay() return {PAUSE_MS} end")
        report = subprocess.check_output(
            ["wrk", "-t1", "-c1", "-d2s", "--latency", "-s", script,
             "-H", "Accept-Encoding: gzip", f"http://127.0.0.1:{port}/metrics"], text=True)
    expect("failed requests", re.findall("Non-2xx.*|Socket errors.*", report), [])
    (number, unit), = re.findall(r"50% +([\d.]+)(us|ms|s)", report)
    return float(number) * {"us": 1e-6, "ms": 1e-3, "s": 1}[unit]


def measure(build: Path) -> None:
    with (shelf_of(build, 100, *USUAL_DISK) as shelf, defectd(build, shelf, "1s") as daemon,
          nginx(daemon.scrape()) as peer):
        # The two are measured alternately, so that other work on the machine slows both alike.
        pairs = [(latency(daemon.port), latency(peer)) for _ in range(3)]
    ours, theirs = (statistics.median(pair[side] for pair in pairs) for side in (0, 1))
    table.times("Gzipped scrape of 100 disks", table.duration, ours, "nginx", theirs, 2)
