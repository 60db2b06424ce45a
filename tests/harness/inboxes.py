"""Mock servers on loopback that keep what they are sent. Use each in a with statement."""
import email
import email.policy
import http.server
import threading
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from harness import PATIENCE, free_port


class Mailbox:
    """An SMTP server, which can turn the first few mails away."""

    def __init__(self):
        self.mails = []
        self.refusals = 0
        self._server = Controller(self, hostname="127.0.0.1", port=free_port(),
                                  server_hostname="mock", ready_timeout=PATIENCE)
        self.address = f"127.0.0.1:{self._server.port}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_DATA(self, server, session, envelope):
        if self.refusals:
            self.refusals -= 1
            return "451 try again"
        envelope.message = email.message_from_bytes(envelope.content, policy=email.policy.SMTP)
        self.mails.append(envelope)
        return "250 OK"


class _PostHandler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.server.posts.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
        self.send_response(self.server.status)
        self.end_headers()


class Webhook(http.server.HTTPServer):
    """An HTTP server that answers every POST with `status`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _PostHandler)
        self.posts = []
        self.status = 200
        self.address = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def __exit__(self, *_):
        self.close()
