"""A proxy in front of Mosquitto, which lets it behave as other brokers do."""

import socket
import threading
from contextlib import suppress

CONNECT, CONNACK, PUBLISH, PUBACK = 1, 2, 3, 4


class Packet:
    def __init__(self, first, body):
        self.first, self.kind, self.body = first, first >> 4, bytes(body)

    def encode(self):
        length, left = b"", len(self.body)
        while left > 127:
            length, left = length + bytes([left & 127 | 128]), left >> 7
        return bytes([self.first]) + length + bytes([left]) + self.body

    @property
    def topic(self):
        """The last level of a PUBLISH's topic, or nothing for another packet."""
        end = 2 + int.from_bytes(self.body[:2])
        return self.body[2:end].decode().rpartition("/")[2] if self.kind == PUBLISH else ""

    @property
    def identifier(self):
        start = 2 + int.from_bytes(self.body[:2]) if self.kind == PUBLISH else 0
        return self.body[start : start + 2]


def connack(properties):
    return Packet(CONNACK << 4, bytes([0, 0, len(properties)]) + properties)


def puback(publish, code):
    return Packet(PUBACK << 4, publish.identifier + bytes([code]))


class Line:
    """One client's connection."""

    def __init__(self, client, broker):
        self.sockets, self.lock = (client, broker), threading.Lock()

    def to_client(self, packet):
        with self.lock, suppress(OSError):
            self.sockets[0].sendall(packet.encode())

    def to_broker(self, packet):
        with suppress(OSError):
            self.sockets[1].sendall(packet.encode())

    def hang_up(self):
        for each in self.sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)


class Proxy:
    """`up` gets the line and each packet from a client, and `down` each from the broker."""

    def __init__(self, broker, up=Line.to_broker, down=Line.to_client):
        self.target, self.hooks, self.lines = broker.port, (up, down), []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        for line in self.lines:
            line.hang_up()

    def _accept(self):
        with suppress(OSError):
            while True:
                line = Line(self.listener.accept()[0], socket.create_connection(("127.0.0.1", self.target)))
                self.lines.append(line)
                for source, hook in zip(line.sockets, self.hooks, strict=True):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=(line, source, hook), daemon=True).start()

    def _pump(self, line, source, hook):
        with suppress(OSError, IndexError), source, source.makefile("rb") as stream:
            while True:
                first, length, shift, byte = stream.read(1)[0], 0, 0, 128
                while byte & 128:
                    byte = stream.read(1)[0]
                    length, shift = length | (byte & 127) << shift, shift + 7
                hook(line, Packet(first, stream.read(length)))
        line.hang_up()
