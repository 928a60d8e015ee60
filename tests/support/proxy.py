"""A loopback proxy in front of a broker, which loses what a test tells it to."""

import contextlib
import socket
import threading

from tests.support.processes import free_port


class Proxy:
    """While `lose_sent` is set nothing reaches the broker, and while `lose_received` is set nothing
    reaches the client. `sent` and `received` keep all the bytes, lost or not."""

    def __init__(self, broker_port):
        self.lose_sent = self.lose_received = False
        self.sent, self.received = bytearray(), bytearray()
        self.connections = 0
        self.port, self._broker_port, self._sockets = free_port(), broker_port, []
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._server = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """End every connection, and lose nothing of later ones."""
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
        self.lose_sent = self.lose_received = False

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._server.accept()
                broker = socket.create_connection(("127.0.0.1", self._broker_port))
                self._sockets += [client, broker]
                self.connections += 1
                for ends in ((client, broker, "sent"), (broker, client, "received")):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target, direction):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                if not getattr(self, f"lose_{direction}"):
                    target.sendall(data)
                getattr(self, direction).extend(data)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.cut()


def packets(stream):
    """The type, the flags and the rest of each whole MQTT packet in these bytes."""
    at = 0
    with contextlib.suppress(IndexError):
        while True:
            first, length, shift = stream[at], 0, 0
            while True:
                at += 1
                length, shift = length | (stream[at] & 127) << shift, shift + 7
                if stream[at] < 128:
                    break
            stream[at + length]
            yield first >> 4, first & 15, bytes(stream[at + 1 : at + 1 + length])
            at += 1 + length
