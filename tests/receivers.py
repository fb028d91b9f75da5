"""A real web server and a real mail server, on the loopback address."""

import json
import socket
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


@contextmanager
def webhook_server():
    """`answer` gives the status for a message, which has its `path` too."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"]))) | {"path": self.path}
            status = server.answer(message)
            (server.taken if status == 200 else server.refused).append(message)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.taken, server.refused, server.answer = [], [], lambda _: 200
        server.url = f"json://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield server
        server.shutdown()


class Mailboxes:
    def __init__(self, port):
        self.port, self.password, self.logins, self.mails = port, "first", 0, []
        self.unknown = set()
        self.answer = lambda _: "250 OK"

    def url(self, *people, password=None):
        to = ",".join(f"{name}@example.com" for name in people)
        return f"mailto://wfdd:{password or self.password}@127.0.0.1:{self.port}?from=wfdd@example.com&to={to}"

    def subjects(self, name):
        return [mail["Subject"] for to, mail in self.mails if to == [f"{name}@example.com"]]

    def log_in(self, _server, _session, _envelope, _mechanism, login):
        self.logins += 1
        return AuthResult(success=login.password.decode() == self.password, handled=False)

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address.partition("@")[0] in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        mail = message_from_bytes(envelope.content, policy=policy.default)
        answer = self.answer(mail)
        if answer.startswith("250"):
            self.mails.append((envelope.rcpt_tos, mail))
        return answer


@contextmanager
def mail_server(**options):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        boxes = Mailboxes(probe.getsockname()[1])
    controller = Controller(
        boxes, "127.0.0.1", boxes.port, authenticator=boxes.log_in, auth_require_tls=False, **options
    )
    controller.start()
    try:
        yield boxes
    finally:
        controller.stop()
