"""A real journald in a mount namespace of its own."""
import json
import subprocess
from pathlib import Path

from harness import wait_for

START = """
mount -t tmpfs tmpfs /run && mount -t tmpfs tmpfs /var/log
mkdir -p /run/systemd/journald.conf.d
printf '[Journal]\\nRateLimitBurst=0\\nReadKMsg=no\\nAudit=no\\nForwardToWall=no\\n' \
    >/run/systemd/journald.conf.d/test.conf
echo 0123456789abcdef0123456789abcdef >/run/machine-id
mount --bind /run/machine-id /etc/machine-id
exec /lib/systemd/systemd-journald
"""


class Journald:
    def __init__(self):
        self.process = subprocess.Popen(["unshare", "--mount", "sh", "-ec", START])
        self.prefix = ["nsenter", f"--mount=/proc/{self.process.pid}/ns/mnt"]
        proc = Path(f"/proc/{self.process.pid}")
        wait_for(lambda: "journal" in (proc / "comm").read_text()
                 and (proc / "root/run/systemd/journal/socket").exists(), "journald")
        self.marks = 0

    def _read(self, match):
        text = subprocess.run([*self.prefix, "journalctl", "--output=json", "--all", match],
                              capture_output=True, text=True).stdout
        return [json.loads(line) for line in text.splitlines() if line.startswith("{")]

    def entries(self):
        """Returns all that defectd has sent. A later entry shows when journald has stored it."""
        self.marks += 1
        subprocess.run([*self.prefix, "logger", "--journald"], check=True, text=True,
                       input=f"MESSAGE=mark\nTEST_MARK={self.marks}\n")
        wait_for(lambda: self._read(f"TEST_MARK={self.marks}"), "the journal to catch up")
        return self._read("SYSLOG_IDENTIFIER=defectd")

    def close(self):
        self.process.kill()
        self.process.wait()
