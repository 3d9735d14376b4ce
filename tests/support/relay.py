"""Stands between clients and a broker on loopback, as a network with Apache Kafka's default limits would.

It can be cut, and it can ask for TLS with a client certificate and for SASL/PLAIN.
"""

import socket
import struct
import threading
from contextlib import suppress

#: Apache Kafka's limit on one batch. The rest of a request is small beside that.
LARGEST_BATCH = 1_048_588

# The Kafka protocol's keys for kinds of request, and one of its error codes.
_PRODUCE = 0
_HANDSHAKE = 17
_VERSIONS = 18
_AUTHENTICATE = 36
_AUTHENTICATION_FAILED = 58


class Relay:
    """Forwards requests to a broker. `tls` is a server's SSL context; `login` is a user and a password."""

    def __init__(self, tls=None, login=None):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self._tls = tls
        self._login = login
        self._connections = []
        self.is_cut = False
        #: The bytes of the largest produce request so far.
        self.largest_write = 0

    def forward_to(self, address):
        host, port = address.split(":")
        threading.Thread(target=self._accept, args=((host, int(port)),), daemon=True).start()

    def cut(self):
        """Drops all connections, and any new ones until the relay is reconnected."""
        self.is_cut = True
        connections = self._connections
        self._connections = []
        for connection in connections:
            _hang_up(connection)

    def reconnect(self):
        self.is_cut = False

    def close(self):
        self.cut()
        _hang_up(self._listener)

    def _accept(self, target):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client, target), daemon=True).start()

    def _serve(self, client, target):
        """Relays one connection. A broker answers its requests one after the other, so one thread will do."""
        with suppress(OSError, struct.error), client, socket.create_connection(target) as broker:
            for connection in (client, broker):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._tls:
                client = self._tls.wrap_socket(client, server_side=True)
            self._connections.append(client)
            is_authenticated = self._login is None
            with client, client.makefile("rb") as requests, broker.makefile("rb") as answers:
                while not self.is_cut:
                    request = _read_frame(requests)
                    (kind,) = struct.unpack_from(">h", request, 4)
                    if kind in (_HANDSHAKE, _AUTHENTICATE):
                        is_authenticated = kind == _AUTHENTICATE and b"\0%s\0%s" % self._login in request
                        client.sendall(_sasl_answer(request, is_authenticated))
                        continue
                    if kind == _PRODUCE:
                        self.largest_write = max(self.largest_write, len(request))
                    if not is_authenticated and kind != _VERSIONS:
                        return
                    broker.sendall(request)
                    client.sendall(_read_frame(answers))


def _read_frame(stream):
    """Returns the next request or answer, with the four bytes that give its length."""
    head = stream.read(4)
    (length,) = struct.unpack(">i", head)
    return head + stream.read(length)


def _sasl_answer(request, is_authenticated):
    """Returns the frame that answers a SASL handshake or authentication, in the request's version."""
    kind, version, correlation = struct.unpack_from(">hhi", request, 4)
    error = 0 if is_authenticated else _AUTHENTICATION_FAILED
    if kind == _HANDSHAKE:
        body = struct.pack(">hih5s", 0, 1, 5, b"PLAIN")
    elif version >= 2:
        body = struct.pack(">bhbbqb", 0, error, 0, 1, 0, 0)
    else:
        body = struct.pack(">hhi", error, -1, 0) + bytes(8 * version)
    return struct.pack(">ii", 4 + len(body), correlation) + body


def _hang_up(connection):
    with suppress(OSError):
        socket.socket.shutdown(connection, socket.SHUT_RDWR)
