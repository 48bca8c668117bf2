"""Lines to and from a hash server, over a unix socket, TCP or a websocket."""

from __future__ import annotations

import json
import os
import re
import socket
from typing import Any, Protocol

TIMEOUT = 30
#: BitBake's server takes lines of up to 64 KiB, so a longer message goes as several.
_CHUNK = 32 * 1024 - 1
_LONGEST_LINE = 1024 * 1024


class Connection(Protocol):
    chunks: bool

    def send(self, lines: list[str]) -> None: ...
    def receive(self) -> str: ...
    def close(self) -> None: ...


class StreamConnection:
    chunks = True

    def __init__(self, stream: socket.socket) -> None:
        self._socket = stream
        self._reader = stream.makefile("rb")

    def send(self, lines: list[str]) -> None:
        self._socket.sendall("".join(f"{line}\n" for line in lines).encode())

    def receive(self) -> str:
        line = self._reader.readline(_LONGEST_LINE)
        if not line.endswith(b"\n"):
            raise ConnectionError("The server closed the connection")
        return line.decode().rstrip("\r\n")

    def close(self) -> None:
        self._reader.close()
        self._socket.close()


def connect(address: str) -> Connection:
    if address.startswith("unix://"):
        return StreamConnection(_connect_unix(address[len("unix://") :]))
    if address.startswith(("ws://", "wss://")):
        from hashserv.websocket import WebSocketConnection

        return WebSocketConnection(address, connect_tcp)
    match = re.fullmatch(r"(?:\[([^\]]*)\]|([^:/]*)):(\d{1,5})", address)
    if not match:
        raise ConnectionError(f"'{address}' is not unix://PATH, HOST:PORT, ws://HOST:PORT or wss://HOST:PORT")
    return StreamConnection(connect_tcp(match[1] or match[2] or "localhost", int(match[3])))


def connect_tcp(host: str, port: int) -> socket.socket:
    stream = socket.create_connection((host, port), TIMEOUT)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return stream


def _connect_unix(path: str) -> socket.socket:
    # A socket's path may have only 107 bytes.
    folder = os.open(os.path.dirname(path) or ".", os.O_PATH)
    stream = socket.socket(socket.AF_UNIX)
    try:
        stream.connect(path if len(os.fsencode(path)) < 108 else f"/proc/self/fd/{folder}/{os.path.basename(path)}")
        # Twice the time-out, since the server behind it may be waiting out one of its own.
        stream.settimeout(2 * TIMEOUT + 10)
    except OSError:
        stream.close()
        raise
    finally:
        os.close(folder)
    return stream


def send_message(connection: Connection, message: Any) -> None:
    text = json.dumps(message, separators=(",", ":"))
    if not connection.chunks or len(text) < _CHUNK:
        connection.send([text])
        return
    # BitBake strips each chunk, so none may end in a space.
    text = text.replace(" ", "\\u0020")
    connection.send(['{"chunk-stream": null}', *(text[at : at + _CHUNK] for at in range(0, len(text), _CHUNK)), ""])


def receive_message(connection: Connection) -> Any:
    message = json.loads(connection.receive())
    if isinstance(message, dict) and "chunk-stream" in message:
        return json.loads("".join(iter(connection.receive, "")))
    return message
