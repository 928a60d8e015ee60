"""A real mail server on loopback."""

import email
import email.policy

from aiosmtpd.controller import Controller

from tests.support.processes import free_port


class MailServer:
    """Takes mail for everyone but nobody@plant.example."""

    def __init__(self):
        self.mails, port = [], free_port()
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="plant.example")
        self._controller.start()
        self.url = f"mailto://127.0.0.1:{port}?from=spc@plant.example&to=shift@plant.example"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address == "nobody@plant.example":
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._controller.stop()
