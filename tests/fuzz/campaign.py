"""Fuzzes every parser: campaign.py SECONDS [TARGET]...

It needs the builds that "./quickstart test" makes. Seeds come from the daemon's own output, and
the corpus and any crashing input stay in build-asan/fuzz/."""
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = SOURCE / "build-asan"
TARGETS = ["replies", "sense", "log_pages", "broker", "state", "scenario", "capture", "config",
           "control", "controller", "sata", "smartd_log"]

SCENARIOS = [
    "history 3d\ndisk a\nvendor SEAGATE\nfarm on\ngrow 3\nfactory 5/1/7\nweaken 2\nscan 9/1/1\n"
    "at 1d defect 6/1/7\nat 2d shrink 1\nexception 5d/64\n"
    "heads 4\nelements on\nelement 2 health=65\nat 60h depopulate 2\n"
    "farm-head 1 unrecoverable=9\nfarm-total candidates=1\n",
    "history 2d\ndisk b\nformats extended-sector\ndefect 1/2/3-9 4-8/1/track\ncommands 10\n"
    "at 1d format\nevery 20h grow 1 head=2\nstandby-timer 5m\n",
    "history 1h\ndisks 2\nssd\nvendor-length 24\npaths 2\nfault unit-attention count=2\n"
    "at 30m fault medium-error on=list\nat 40m host reload\n",
    "history 1d\ndisk c\nvendor ATA\nfarm on\nelements on\ngrow 50\nweaken 2\nattribute 187 0x10\n"
    "used-by md md0 last-copy\nused-by mount /srv\nat 5h grow 1\nat 6h used-by md md0 needed\n",
]


def exchanges_and_files():
    """Yields (kind, bytes) from playing and capturing the scenarios."""
    for text in SCENARIOS:
        yield "scenario", text.encode()
        with tempfile.TemporaryDirectory() as name:
            work = Path(name)
            work.chmod(0o777)
            (work / "s").write_text(text)
            for flags in (["--once", "--state-dir", work / "state"], ["--capture", work / "c"]):
                if "--capture" in flags:
                    (work / "s").write_text(re.sub(r"(?m)^(history|at|every) .*", "", text))
                result = subprocess.run([BUILD / "defectd", f"--demo={work / 's'}", *flags],
                                        capture_output=True)
                assert result.returncode == 0, result.stderr
            for path in [*work.glob("state/*.json"), *work.glob("state/*.factory")]:
                yield "state", json.dumps(json.loads(path.read_text())).encode()
            capture = json.loads((work / "c").read_text())
            yield "capture", json.dumps(capture).encode()
            yield from split_capture(capture["disks"][0]["exchanges"])


def split_capture(exchanges):
    script = b""
    for exchange in exchanges:
        cdb, out, sense, data = (bytes.fromhex(exchange.get(key, ""))
                                 for key in ("cdb", "out", "sense", "data"))
        data = data.ljust(exchange["received"], b"\0")
        yield "sense", sense or data[:18]
        yield "replies", data
        if cdb[0] in (0x4D, 0x9E):
            yield "log_pages", data
        size = {0x4D: cdb[7:9], 0x37: cdb[7:9], 0xB7: cdb[6:10], 0x9E: cdb[10:14],
                0x1D: b""}.get(cdb[0], cdb[4:5])
        room = 512 * cdb[6] if cdb[0] == 0x85 else int.from_bytes(size, "big")
        yield "broker", struct.pack("=4I16s14sBBI", 1, 0, 0, 0, cdb, out, len(cdb), len(out), room)
        if cdb[0] != 0x12:  # the scripted disk has no serial to check
            kind, body = (0x20, sense) if sense and not data else (0x08 if sense else 0, data[:255])
            script += bytes([kind, len(body)]) + body
    yield "replies", script * 2


def controller_seeds():
    """MegaRAID's list of one disk. Then a Smart Array's replies as a member and a spare are listed,
    and as each is opened and asked."""
    yield struct.pack("<IIHHxBBxQ8x", 32, 1, 8, 32, 3, 0, 0x5000)
    report = struct.pack(">IB3x", 48, 2) + b"".join(
        struct.pack(">3xB2xBBQBB6x", 0xC0, number, 1, 0x5000 + number, 2, 2) for number in (8, 9))
    member, spare = (struct.pack("12x40s40s8s4xB7x2sBB", b"HP      EG0600", b"SERIAL", b"HPD1",
                                 flags, b"1I", 1, 3) for flags in (0, 0x40))
    yield b"".join(struct.pack("<H48x", 48 + len(data)) + data
                   for data in (report, member, spare, report, member, bytes(36), report, spare))


def smartd_log_seeds():
    """Logs for the two disks of that target, whose baselines are taken on 2027-01-15."""
    days = ["2025-03-01", "2026-12-01", "2026-12-20", "2027-01-02", "2027-01-10", "2027-01-14"]
    for fields in ("\t5;100;{0};\t187;100;{0};\t197;100;{0};",
                   "\tread-gb-processed;1.500;\tread-total-unc-errors;{0};"
                   "\twrite-total-unc-errors;{0};\tverify-total-unc-errors;{0};"):
        for counts in ([0, 3, 20, 20, 31, 40], [40, 90, 0, 40, 2, 39]):
            yield "".join(f"{day} 12:00:00;{fields.format(count)}\n"
                          for day, count in zip(days, counts)).encode()


def seeds():
    for data in smartd_log_seeds():
        yield "smartd_log", data
    yield from exchanges_and_files()
    for data in controller_seeds():
        yield "controller", data
    for later in range(32):
        yield "sata", bytes([later, 3, 7, 0, 200] * 3)
    yield "config", re.sub(r"(?m)^#(?=\S)|^# .*\n", "",
                           (SOURCE / "conf/defectd.conf").read_text()).encode()
    disk = "naa.5000000000000001"
    for command in ("ack", "poll", "forget", "test-alert", "test-result"):
        yield "control", json.dumps({"command": command, "disk": disk}).encode()
    query = {"list": "pending", "offset": "1", "limit": 5, "head": "2", "first_cylinder": "9"}
    for route in ("", "/defects", "/heads", "/cylinders", "/events"):
        yield "control", json.dumps({"command": "get", "path": f"/api/v1/disks/{disk}{route}",
                                     "query": query}).encode()


def write_seeds():
    for number, (target, data) in enumerate(seeds()):
        corpus = BUILD / "fuzz" / target
        corpus.mkdir(parents=True, exist_ok=True)
        (corpus / f"seed{number}").write_bytes(data)


def fuzz(target, *flags):
    """Returns the number of inputs tried; fails with libFuzzer's report on a finding."""
    result = subprocess.run(
        [BUILD / "tests/fuzz/fuzzer", "-max_len=8192", "-timeout=120", "-close_fd_mask=2",
         "-entropic_scale_per_exec_time=1", f"-artifact_prefix={BUILD}/fuzz/{target}-", *flags,
         BUILD / "fuzz" / target],
        env={**os.environ, "DEFECTD_FUZZ": target}, capture_output=True, text=True,
        errors="replace")
    assert result.returncode == 0, result.stderr[-6000:]
    return int(re.search(r"Done (\d+) runs", result.stderr)[1])


if __name__ == "__main__":
    write_seeds()
    for name in sys.argv[2:] or TARGETS:
        runs = fuzz(name, f"-max_total_time={int(sys.argv[1])}")
        print(f"{name}: {runs} inputs in {sys.argv[1]} s, no finding", flush=True)
