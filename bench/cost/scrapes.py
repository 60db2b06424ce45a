"""The latency of a scrape, beside nginx serving the same bytes."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import table
from .polls import USUAL_DISK
from .rig import defectd, expect, free_port, scratch, server, shelf_of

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
# Longer than the gaps between polls at 100 a second, each of which voids the cached scrape.
PAUSE_MS = 50


@contextmanager
def nginx(body: bytes) -> Iterator[int]:
    port = free_port()
    with scratch() as root:
        (root / "metrics").write_bytes(body)
        (root / "nginx.conf").write_text(NGINX.format(root=root, port=port))
        with server(["nginx", "-e", "stderr", "-c", f"{root}/nginx.conf"], port, root / "log"):
            yield port


def latency(port: int, pause_ms: int = 0, encoding: str = "identity") -> float:
    """The median, for one client on one connection."""
    with scratch() as directory:
        script = directory / "pause.lua"
        script.write_text(f"function delay() return {pause_ms} end" if pause_ms else "")
        report = subprocess.check_output(
            ["wrk", "-t1", "-c1", "-d3s", "--latency", "-s", script,
             "-H", f"Accept-Encoding: {encoding}", f"http://127.0.0.1:{port}/metrics"], text=True)
    expect("failed requests", re.findall("Non-2xx.*|Socket errors.*", report), [])
    (number, unit), = re.findall(r"50% +([\d.]+)(us|ms|s)", report)
    return float(number) * {"us": 1e-6, "ms": 1e-3, "s": 1}[unit]


def measure(build: Path) -> None:
    def compare(how: str, ours: float, theirs: float) -> None:
        table.times(f"Scrape of 100 disks, {how}", table.duration, ours, "nginx", theirs, 2)

    with shelf_of(build, 100, *USUAL_DISK) as shelf:
        with defectd(build, shelf) as daemon, nginx(daemon.scrape()) as peer:
            compare("cached", latency(daemon.port), latency(peer))
        with defectd(build, shelf, "1s") as daemon, nginx(daemon.scrape()) as peer:
            for how, encoding in ("freshly rendered", "identity"), ("fresh and gzipped", "gzip"):
                compare(how, latency(daemon.port, PAUSE_MS, encoding),
                        latency(peer, PAUSE_MS, encoding))
