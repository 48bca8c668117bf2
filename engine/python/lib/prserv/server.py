"""Serves one database of revisions in BitBake's protocol."""

from __future__ import annotations

import json
import logging
import socket
import socketserver
import sqlite3
from contextlib import closing
from typing import Any, Callable

from hashserv.connection import StreamConnection, send_message

from prserv.database import Database

logger = logging.getLogger("BitBake.PRserv")

_MOST_HEADERS = 100
_IDLE_SECONDS = 3600


def _answer(database: Database, command: str, fields: dict[str, Any]) -> object:
    package = fields.get("version"), fields.get("pkgarch")
    key = *package, fields.get("checksum")
    values: dict[str, tuple[tuple[Any, ...], Callable[..., object]]] = {
        "get-pr": (key, database.getPR),
        "test-pr": (key, database.highest),
        "max-package-pr": (package, database.highest),
        "test-package": (package, lambda *names: database.highest(*names) is not None),
        "import-one": (key, lambda *names: database.importone(names[0], names[1], names[2], fields["value"])),
    }
    if fields.get("history"):
        raise ValueError("revisions that can go back ('history') are not supported")
    if command == "ping":
        return database.ping()
    if command == "is-readonly":
        return {"readonly": database.is_readonly()}
    if command == "export":
        return dict(zip(("metainfo", "datainfo"), database.export(*key, bool(fields.get("colinfo")))))
    if command not in values:
        raise ValueError(f"{command[:40]!r} is no request")
    names, find = values[command]
    if not all(isinstance(name, str) and name for name in names):
        raise ValueError(f"{command} lacks a version, a pkgarch or a checksum")
    return {"value": find(*names)}


class _Conversation(socketserver.BaseRequestHandler):
    server: Server

    def handle(self) -> None:
        self.request.settimeout(_IDLE_SECONDS)
        with closing(StreamConnection(self.request)) as peer:
            try:
                self._greet(peer)
                self._serve(peer)
            except OSError:
                pass
            except (ValueError, TypeError, KeyError, AttributeError, sqlite3.Error) as error:
                logger.error("Refused %s: %s", self.client_address[0], error)
                send_message(peer, {"invoke-error": {"message": str(error)}})

    def _greet(self, peer: StreamConnection) -> None:
        if peer.receive() != "PRSERVICE 1.0":
            raise ValueError("the client does not speak PRSERVICE 1.0")
        headers = [header for header, _ in zip(iter(peer.receive, ""), range(_MOST_HEADERS))]
        if "needs-headers: true" in headers:
            peer.send([""])

    def _serve(self, peer: StreamConnection) -> None:
        with closing(self.server.open_database()) as database:
            while message := json.loads(peer.receive()):
                [(command, fields)] = message.items()
                send_message(peer, _answer(database, command, fields or {}))


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self, host: str, port: int, file: str, read_only: bool) -> None:
        self.open_database = lambda: Database.as_found(file, read_only)
        with closing(self.open_database()) as database:
            database.add_older_layout()
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Conversation)
